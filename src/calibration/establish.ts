import type { ComplexVector } from '../linalg/complex.js';
import type { Model } from '../models/model.js';
import type { Pursuit } from '../recovery/greedy/pursuit.js';
import { polish } from './acquisition/acquire.js';
import { hasFlatEntries, searchSample } from './acquisition/search.js';
import { agreement } from './comparison.js';
import type { Descent } from './descent.js';
import { DirectionErrors } from './direction-errors.js';
import { evaluate } from './evaluation.js';
import { FusedGains } from './fused-gains.js';
import { closestRamp, closestRelabelling, withUnitProduct } from './gauge.js';
import { Lock } from './lock.js';
import { measure, withExtraVariance } from './measurement.js';
import type { Readings } from './readings.js';
import { Tracker } from './tracker.js';

/** Two solutions are equally good if one has this share of the other's evidence. */
const AS_GOOD = 0.97;
/** The array is the same one if this share of its sensors moved by less than this, in nepers and radians. */
const SAME_ARRAY = { share: 0.4, change: 0.15 };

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
  const { descent, tracker } = regauge(acquired, nominal, true);
  const directionErrors = new DirectionErrors();
  const measured = withExtraVariance(measure(readings, descent), directionErrors.observe(readings, acquired.descent));
  directionErrors.absorb(1);
  tracker.remember(readings, descent);
  const fused = new FusedGains(model, { ...measured, gains: withUnitProduct(measured, nominal) });
  return new Lock(model, fused, directionErrors, tracker, measured.health);
}

/** If enough sensors are as the lock has them, carries its scale and ramp forward and returns true. */
export function continueLock(acquired: Acquired, lock: Lock): boolean {
  const { model, readings } = acquired;
  const { descent, tracker } = regauge(acquired, lock.gains, lock.tracker.skyCentre === undefined);
  const measured = withExtraVariance(
    measure(readings, descent),
    lock.directionErrors.observe(readings, acquired.descent),
  );
  const comparison = lock.compare(measured);
  const { agreeing, of } = agreement(measured, comparison, SAME_ARRAY.change);
  if (agreeing < Math.max(SAME_ARRAY.share * of, Math.min(of, model.ambiguities.length + 3))) return false;
  tracker.remember(readings, descent);
  lock.tracker = tracker;
  lock.fuse(measured, comparison);
  return true;
}

/** Moves the gains toward the target along what the data leave open. `trusted` says that the target's ramp may be true. */
function regauge(
  { model, pursuit, readings, descent }: Acquired,
  target: ComplexVector,
  trusted: boolean,
): { descent: Descent; tracker: Tracker } {
  const measured = measure(readings, descent);
  const some = searchSample(readings);
  const evidence = (using: Pursuit, gains: ComplexVector): number =>
    evaluate(using, some, { ...descent.solution, gains }).evidence;
  const fitsAsWell = (using: Pursuit, gains: ComplexVector): boolean =>
    evidence(using, gains) >= AS_GOOD * evidence(pursuit, measured.gains);
  const tracker = new Tracker(model);

  if (model.type === 'far-field') {
    const { gains, shift, matched } = closestRamp(model, pursuit, measured, target);
    const settled = trusted && matched && fitsAsWell(tracker.pursuit, gains);
    return {
      descent: { ...descent, solution: { ...descent.solution, gains } },
      tracker: settled ? tracker : new Tracker(model, shift),
    };
  }
  // These ambiguities are not exact, so the data have the last word.
  const open = model.type === 'matrix' ? hasFlatEntries(model) : model.ambiguities.length > 0;
  if (!open) return { descent, tracker };
  const gains =
    model.type === 'matrix'
      ? closestRelabelling(model, pursuit, measured, target)
      : closestRamp(model, pursuit, measured, target).gains;
  return {
    descent: fitsAsWell(pursuit, gains)
      ? polish({ model, pursuit }, readings, { ...descent.solution, gains })
      : descent,
    tracker,
  };
}
