import { type ComplexVector, over, scaled } from '../../../../linalg/complex.js';
import { sum } from '../../../../linalg/statistics.js';
import { CheckLog } from '../../../checks/check.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Readings } from '../../readings.js';
import type { Sighting } from '../../reference.js';
import type { Failure, FailureCause } from '../../types.js';
import { isUsable, sensorsAgree } from '../../usable.js';
import { equalised, principalVector } from '../equalised.js';
import type { GainsAndNoise } from '../fit/batch-fit.js';
import { newtonDescent, polish, startFrom } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { measure } from '../fit/measure.js';
import { ModelError } from '../fit/model-error.js';
import { runLockTest } from '../lock-test/lock-test.js';
import { searchSample } from '../select.js';
import { centred, type GainSearch, searchGains } from './search.js';

/** Finds gains from nothing, and gives them only if the readings determine them and have tested the model. */
export function acquire(search: GainSearch, readings: Readings, known?: Sighting): NewtonResult | Failure {
  const { model, pursuit } = search;
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  const log = new CheckLog();
  const fail = (cause: FailureCause): Failure => ({ cause, checks: log.checks });
  if (!log.atLeast('sensors', sensors, THRESHOLDS.leastSensors)) return fail('no-data');
  if (!log.atLeast('snapshots', readings.snapshots.count, THRESHOLDS.leastSnapshots)) return fail('no-data');

  const found = searchGains(search, readings);
  const verdict = runLockTest(search, readings, found.evaluation, log);
  if (verdict === 'one-source' && known && !model.matrix) {
    const heard = scaled(principalVector(equalised(known.readings)), known.readings.power.map(Math.sqrt));
    const gains = nonZero(over(heard, model.atom(model.parametersOf(known.location))));
    const descent = descend(pursuit, readings, startFrom(readings, gains), {
      mostSteps: 8,
      tolerance: 0.1,
      maskOutliers: true,
    });
    return log.atLeast('reference', descent.evaluation.evidence, THRESHOLDS.evidencePerSensor * sensors)
      ? descent
      : fail(verdict);
  }
  if (verdict !== 'tested') return fail(verdict);

  const errors = new ModelError();
  errors.observe(pursuit, searchSample(readings), found);
  const descent = polish(
    search,
    readings,
    admitWeakAtoms(search, searchSample(readings), centred(model, found), errors.share),
    errors.share,
  );
  const measured = measure(model, readings, descent, errors.observe(pursuit, readings, descent));
  if (!sensorsAgree(readings, measured, log)) return fail('misfit');
  if (!isUsable(measured, log)) return fail(descent.evaluation.explained > 0.5 ? 'misfit' : 'no-signal');
  return log.atLeast('determined', Number(descent.information?.determined), 1) ? descent : fail('undetermined');
}

/** Lowers the search's allowance for model error by degrees, so that the gains take up their errors before weaker atoms can. */
function admitWeakAtoms(
  { model, pursuit }: GainSearch,
  readings: Readings,
  start: GainsAndNoise,
  leastErrorShare: number,
): GainsAndNoise {
  const options = newtonDescent(model, 6);
  let solution = start;
  for (let modelErrorShare = model.modelErrorShare / 8; modelErrorShare > leastErrorShare; modelErrorShare /= 8) {
    const descent = descend(pursuit, readings, solution, { ...options, modelErrorShare });
    solution = descent.solution;
    // From here on the noise sets the threshold.
    if (modelErrorShare * model.sensors < 10 * (1 - descent.evaluation.explained) || modelErrorShare < 1e-5) break;
  }
  return solution;
}

function nonZero({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value, i) => (value === 0 && im[i] === 0 ? 1 : value)), im };
}
