import { type ComplexVector, over, scaled } from '../../linalg/complex.js';
import { median, sum } from '../../linalg/statistics.js';
import type { Point } from '../../models/spec.js';
import { type Descent, descend } from '../descent.js';
import { DirectionErrors } from '../direction-errors.js';
import type { Solution } from '../evaluation.js';
import { buildInformation } from '../information.js';
import { cachedInformation } from '../information-cache.js';
import { measure } from '../measurement.js';
import type { Readings } from '../readings.js';
import type { Failure } from '../reasons.js';
import { equalised, principalLook } from './equalised.js';
import { centred, type Search, searchGains, searchSample } from './search.js';
import { startFrom } from './starts.js';
import { EVIDENCE_PER_SENSOR, judge } from './verdict.js';

const LEAST = { sensors: 3, snapshots: 4 };
/** Gains are of no use, and most likely wrong, past this median relative variance or with more sensors misfitting. */
const USABLE = { variance: 0.05, noisyShare: 0.4 };
/** A pattern that the data leave free adds 1 / ridge to the inflation. */
const PROBING_RIDGE = 1e-5;
const POLISHING_RIDGE = 3e-4;

/** Snapshots whose strongest source lies at a known place. */
export interface KnownSource {
  readonly location: Point;
  readonly readings: Readings;
}

/** Finds gains from nothing, and gives them only if the readings determine them and have tested the model. */
export function acquire(search: Search, readings: Readings, known?: KnownSource): Descent | Failure {
  const { model, pursuit } = search;
  const sensors = sum(readings.power.map((power) => Number(power > 0)));
  if (sensors < LEAST.sensors || readings.snapshots.count < LEAST.snapshots) return 'no-data';

  const found = searchGains(search, readings);
  const verdict = judge(search, readings, found.evaluation);
  if (verdict === 'one-source' && known && model.type !== 'matrix') {
    const look = scaled(principalLook(equalised(known.readings)), known.readings.power.map(Math.sqrt));
    const gains = nonZero(over(look, model.atom(model.parametersOf(known.location))));
    const descent = descend(pursuit, readings, startFrom(readings, gains), {
      mostSteps: 8,
      tolerance: 0.1,
      maskOutliers: true,
    });
    return descent.evaluation.evidence > EVIDENCE_PER_SENSOR * sensors ? descent : verdict;
  }
  if (verdict !== 'tested') return verdict;

  const errors = new DirectionErrors();
  errors.observe(pursuit, searchSample(readings), found);
  const descent = polish(search, readings, centred(model, found), errors.leastShare);
  const measured = measure(readings, descent, errors.observe(pursuit, readings, descent));
  const variances = measured.phaseVariance
    .map((variance, i) => variance + measured.amplitudeVariance[i])
    .filter(Number.isFinite);
  const noisy = measured.health.filter((health) => health === 'noisy').length;
  if (noisy > USABLE.noisyShare * sensors) return 'misfit';
  if (!(median(variances) < USABLE.variance)) return descent.evaluation.explained > 0.5 ? 'misfit' : 'no-signal';
  const information = buildInformation(pursuit, readings, descent.evaluation, {
    pinned: model.ambiguities,
    ridge: PROBING_RIDGE,
  });
  return information && sum(information.inflation) < 0.3 / PROBING_RIDGE ? descent : 'undetermined';
}

/** Descends to the optimum on every snapshot, holding the model's ambiguities still. */
export function polish(
  { model, pursuit }: Pick<Search, 'model' | 'pursuit'>,
  readings: Readings,
  start: Solution,
  leastShare = 0,
): Descent {
  const information = cachedInformation({ pinned: model.ambiguities, ridge: POLISHING_RIDGE });
  return descend(pursuit, readings, start, {
    mostSteps: 8,
    tolerance: 0.1,
    maskOutliers: true,
    leastShare,
    information,
  });
}

function nonZero({ re, im }: ComplexVector): ComplexVector {
  return { re: re.map((value, i) => (value === 0 && im[i] === 0 ? 1 : value)), im };
}
