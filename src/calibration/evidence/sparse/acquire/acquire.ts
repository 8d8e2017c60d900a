import { type ComplexVector, over, scaled } from '../../../../linalg/complex.js';
import { median, sum } from '../../../../linalg/statistics.js';
import type { Point } from '../../../../models/spec.js';
import type { Failure } from '../../../band/reasons.js';
import { type Measurement, measure } from '../../../fusion/measurement.js';
import type { Readings } from '../../readings.js';
import { equalised, principalVector } from '../equalised.js';
import type { GainsAndNoise } from '../fit/batch-fit.js';
import { descend, type NewtonResult } from '../fit/gauss-newton.js';
import { cachedInformation } from '../fit/information-cache.js';
import { ModelError } from '../fit/model-error.js';
import { EVIDENCE_PER_SENSOR, runLockTest } from '../lock-test/lock-test.js';
import { searchSample } from '../select.js';
import { centred, doubtOf, type GainSearch, newtonDescent, searchGains } from './search.js';
import { startFrom } from './starts/starts.js';

const LEAST = { sensors: 3, snapshots: 4 };
/** Gains are of no use, and most likely wrong, past this median relative variance. */
const USABLE_VARIANCE = 0.1;
/** A shuffle can leave some sensors consistent by luck. With two misfits or more, this many must fit for each. */
const FITTING_PER_MISFIT = 4;
const RIDGE = 3e-4;

/** Snapshots whose strongest source lies at a known place. */
export interface KnownSource {
  readonly location: Point;
  readonly readings: Readings;
}

/** Finds gains from nothing, and gives them only if the readings determine them and have tested the model. */
export function acquire(search: GainSearch, readings: Readings, known?: KnownSource): NewtonResult | Failure {
  const { model, pursuit } = search;
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  if (sensors < LEAST.sensors || readings.snapshots.count < LEAST.snapshots) return 'no-data';

  const found = searchGains(search, readings);
  const verdict = runLockTest(search, readings, found.evaluation);
  if (verdict === 'one-source' && known && model.type !== 'matrix') {
    const look = scaled(principalVector(equalised(known.readings)), known.readings.power.map(Math.sqrt));
    const gains = nonZero(over(look, model.atom(model.parametersOf(known.location))));
    const descent = descend(pursuit, readings, startFrom(readings, gains), {
      mostSteps: 8,
      tolerance: 0.1,
      maskOutliers: true,
    });
    return descent.evaluation.evidence > EVIDENCE_PER_SENSOR * sensors ? descent : verdict;
  }
  if (verdict !== 'tested') return verdict;

  const errors = new ModelError();
  errors.observe(pursuit, searchSample(readings), found);
  const descent = polish(
    search,
    readings,
    admitWeakAtoms(search, searchSample(readings), centred(model, found), errors.modelErrorShare),
    errors.modelErrorShare,
  );
  const measured = measure(readings, descent, errors.observe(pursuit, readings, descent));
  const variances = measured.phaseVariance
    .map((variance, i) => variance + measured.amplitudeVariance[i])
    .filter(Number.isFinite);
  if (looksMiswired(readings, measured)) return 'misfit';
  if (!(median(variances) < USABLE_VARIANCE)) return descent.evaluation.explained > 0.5 ? 'misfit' : 'no-signal';
  return descent.information?.determined ? descent : 'undetermined';
}

/** Descends to the optimum on every snapshot, holding the model's ambiguities still. */
export function polish(
  { model, pursuit }: Pick<GainSearch, 'model' | 'pursuit'>,
  readings: Readings,
  start: GainsAndNoise,
  modelErrorShare = 0,
): NewtonResult {
  const information = cachedInformation({ pinned: model.ambiguities, ridge: RIDGE });
  return descend(pursuit, readings, start, {
    mostSteps: 8,
    tolerance: 0.1,
    maskOutliers: true,
    modelErrorShare,
    information,
  });
}

/** Lowers the search's modelErrorShare by degrees, so that the gains take up their errors before weaker atoms can. */
function admitWeakAtoms(
  { model, pursuit }: GainSearch,
  readings: Readings,
  start: GainsAndNoise,
  leastErrorShare: number,
): GainsAndNoise {
  const options = newtonDescent(model, 6);
  let solution = start;
  for (let modelErrorShare = doubtOf(model) / 8; modelErrorShare > leastErrorShare; modelErrorShare /= 8) {
    const descent = descend(pursuit, readings, solution, { ...options, modelErrorShare });
    solution = descent.solution;
    // From here on the noise sets the threshold.
    if (modelErrorShare * model.sensors < 10 * (1 - descent.evaluation.explained) || modelErrorShare < 1e-5) break;
  }
  return solution;
}

/** A channel in the wrong place is as loud as the rest, and agrees with none of them. */
function looksMiswired({ power }: Readings, { health }: Measurement): boolean {
  const fitting = power.filter((_, i) => health[i] === 'ok');
  const loud = median(fitting) / 4;
  const misfits = health.filter((state, i) => state !== 'ok' && power[i] > loud).length;
  return misfits > 1 && fitting.length < FITTING_PER_MISFIT * misfits;
}

function nonZero({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value, i) => (value === 0 && im[i] === 0 ? 1 : value)), im };
}
