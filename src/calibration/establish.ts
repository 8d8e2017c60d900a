import type { ComplexVector } from '../linalg/complex.js';
import { mean, range } from '../linalg/statistics.js';
import { type Model, withoutAmbiguities } from '../models/model.js';
import type { Pursuit } from '../recovery/greedy/pursuit.js';
import { polish } from './acquisition/acquire.js';
import { searchSample } from './acquisition/samples.js';
import { hasFlatEntries } from './acquisition/search.js';
import { startFrom } from './acquisition/starts.js';
import { agreement } from './comparison.js';
import type { Descent } from './descent.js';
import { DirectionErrors } from './direction-errors.js';
import { evaluate } from './evaluation.js';
import { closestRamp, closestRelabelling, withUnitProduct } from './gauge.js';
import { buildInformation } from './information.js';
import { Lock } from './lock.js';
import { measure } from './measurement.js';
import type { Readings } from './readings.js';
import { Tracker } from './tracker.js';

/** Two solutions are equally good if one has this share of the other's evidence. */
const AS_GOOD = 0.9;
/**
 * The array is the same one if this share of its sensors moved by less than this, in nepers and radians; or if the old
 * gains still have this share of the new ones' evidence.
 */
const SAME_ARRAY = { share: 0.4, change: 0.15, evidence: 0.4 };
/** Errors that depend on direction are smooth across the array, so this many times more falls on a smooth pattern. */
const SMOOTHNESS = 3;
/** The tracker's ridge would hide the variance of a pattern that is any less visible. */
const MOST_INFLATION = 1000;

/** Gains that passed the lock test, in whatever scale and ramp the search left them. */
export interface Acquired {
  readonly model: Model;
  readonly pursuit: Pursuit;
  readonly readings: Readings;
  readonly descent: Descent;
}

/** A lock whose scale and ramp are chosen afresh, closest to the nominal gains. */
export function freshLock(acquired: Acquired, nominal: ComplexVector): Lock {
  const { model, readings } = acquired;
  const directionErrors = new DirectionErrors();
  const directionVariance = directionErrors.observe(acquired.pursuit, readings, acquired.descent);
  directionErrors.absorb(1);
  const determined = determinedPatterns(acquired, nominal, directionVariance);
  const { descent, tracker } = regauge(
    { ...acquired, model: withoutAmbiguities(model, determined) },
    nominal,
    true,
    directionErrors,
  );
  const measured = measure(readings, descent, directionVariance);
  tracker.remember(readings, descent);
  const start = { ...measured, gains: withUnitProduct(measured, nominal) };
  return new Lock({ tracker, determined, directionErrors, start, health: measured.health });
}

/** If enough sensors are as the lock has them, carries its scale and ramp forward and returns true. */
export function continueLock(acquired: Acquired, lock: Lock): boolean {
  const { readings } = acquired;
  const { model, skyCentre } = lock.tracker;
  const { descent, tracker } = regauge(
    { ...acquired, model },
    lock.gains,
    skyCentre === undefined,
    lock.directionErrors,
  );
  const measured = measure(
    readings,
    descent,
    lock.directionErrors.observe(acquired.pursuit, readings, acquired.descent),
  );
  const comparison = lock.compare(measured);
  const { agreeing, of } = agreement(measured, comparison, SAME_ARRAY.change);
  const many = agreeing >= Math.max(SAME_ARRAY.share * of, Math.min(of, model.ambiguities.length + 3));
  const stillFits = (): boolean =>
    evaluate(lock.tracker.pursuit, readings, startFrom(readings, lock.gains)).evidence >
    SAME_ARRAY.evidence * acquired.descent.evaluation.evidence;
  if (!many && !stillFits()) return false;
  tracker.remember(readings, descent);
  lock.tracker = tracker;
  lock.fuse(measured, comparison);
  return true;
}

/**
 * The near-field ambiguities that these readings fix better than the nominal gains do. Clean data show even a weakly
 * visible curvature; in a room, echoes swamp it, and it is left to the nominal gains as a far-field ramp is.
 */
function determinedPatterns(
  { model, pursuit, readings, descent }: Acquired,
  nominal: ComplexVector,
  directionVariance: number,
): number[] {
  if (model.type !== 'near-field') return [];
  const information = buildInformation(pursuit, readings, descent.evaluation, { pinned: [], ridge: 1e-5 });
  const sensorVariance = 1 / (2 * mean(descent.evaluation.signal)) + SMOOTHNESS * directionVariance;
  // Phases that scatter with variance v about the nominal ones have coherence exp(-v / 2).
  const nominalVariance = -2 * Math.log(closestRamp(model, pursuit, measure(readings, descent), nominal).coherence);
  const tolerable = Math.min(MOST_INFLATION, nominalVariance / (2 * sensorVariance));
  return range(model.ambiguities.length).filter(
    (k) => information && information.inflationAlong(model.ambiguities[k]) < tolerable,
  );
}

/** Moves the gains toward the target along what the data leave open. `trusted` says that the target's ramp may be true. */
function regauge(
  { model, pursuit, readings, descent }: Acquired,
  target: ComplexVector,
  trusted: boolean,
  { doubt }: DirectionErrors,
): { descent: Descent; tracker: Tracker } {
  const measured = measure(readings, descent);
  const some = searchSample(readings);
  const evidence = (using: Pursuit, gains: ComplexVector): number =>
    evaluate(using, some, { ...descent.solution, gains }).evidence;
  const tracker = new Tracker(model);
  if (model.type === 'matrix' && !hasFlatEntries(model)) return { descent, tracker };

  const before = evidence(pursuit, measured.gains);
  if (model.type === 'far-field') {
    const { gains, shift, matched } = closestRamp(model, pursuit, measured, target);
    const settled = trusted && matched && evidence(tracker.pursuit, gains) >= before;
    return {
      descent: { ...descent, solution: { ...descent.solution, gains } },
      tracker: settled ? tracker : new Tracker(model, shift),
    };
  }
  // These ambiguities are not exact, so the data have the last word.
  const gains =
    model.type === 'matrix'
      ? closestRelabelling(model, pursuit, measured, target)
      : closestRamp(model, pursuit, measured, target).gains;
  const [moved, kept] = [gains, measured.gains].map((start) =>
    polish({ model, pursuit }, readings, { ...descent.solution, gains: start }, doubt),
  );
  return {
    descent:
      evidence(pursuit, moved.solution.gains) >= (model.type === 'matrix' ? 0.99 : AS_GOOD) * before ? moved : kept,
    tracker,
  };
}
