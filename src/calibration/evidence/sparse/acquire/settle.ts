import { type ComplexVector, fromPolar, times } from '../../../../linalg/complex.js';
import { range } from '../../../../linalg/statistics.js';
import { type Model, withoutAmbiguities } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { Lock } from '../../../fusion/belief.js';
import { agreement } from '../../../fusion/compare.js';
import { measure } from '../../../fusion/measurement.js';
import { viewWeakModes, WeakModes } from '../../../fusion/weak-modes.js';
import { closestRamp, closestRelabelling, withUnitProduct } from '../../../gauge/nearest.js';
import type { Readings } from '../../readings.js';
import { fitBatch } from '../fit/batch-fit.js';
import type { NewtonResult } from '../fit/gauss-newton.js';
import { ModelError } from '../fit/model-error.js';
import { searchSample } from '../select.js';
import { Tracker } from '../track/tracker.js';
import { polish } from './acquire.js';
import { hasFlatEntries } from './search.js';
import { startFrom } from './starts/starts.js';

/** Two solutions are equally good if one has this share of the other's evidence. */
const AS_GOOD = { matrix: 0.99, 'near-field': 0.9 };
/**
 * The array is the same one if this share of its sensors moved by less than this, in nepers and radians; or if the old
 * gains still have this share of the new ones' evidence.
 */
const SAME_ARRAY = { share: 0.4, change: 0.15, evidence: 0.4 };

const PATTERN_STEPS = 2;

/** Gains that passed the lock test, in whatever scale and ramp the search left them. */
export interface Acquired {
  readonly model: Model;
  readonly pursuit: BatchPursuit;
  readonly readings: Readings;
  readonly descent: NewtonResult;
}

/** A lock whose scale and ramp are chosen afresh, closest to the nominal gains. */
export function freshLock(acquired: Acquired, nominal: ComplexVector): Lock {
  const { readings } = acquired;
  const modelError = new ModelError();
  const directionVariance = modelError.observe(acquired.pursuit, readings, acquired.descent);
  modelError.absorb(1);
  const patterns = determinedModes(acquired, nominal, directionVariance);
  const { descent, tracker } = regauge(acquired, {
    gains: nominal,
    trusted: true,
    patterns,
    modelErrorShare: modelError.modelErrorShare,
  });
  const measured = measure(readings, descent, directionVariance);
  tracker.remember(readings, descent);
  const start = { ...measured, gains: withUnitProduct(measured, nominal) };
  return new Lock({ tracker, patterns, modelError, start, health: measured.health });
}

/** If enough sensors are as the lock has them, carries its scale and ramp forward and returns true. */
export function continueLock(acquired: Acquired, lock: Lock): boolean {
  const { model, readings } = acquired;
  const trusted = lock.tracker.skyCentre === undefined;
  const { descent, tracker } = regauge(acquired, {
    gains: lock.gains,
    trusted,
    patterns: new WeakModes(model, [], []),
    modelErrorShare: lock.modelError.modelErrorShare,
  });
  const seen = measure(readings, descent, lock.modelError.observe(acquired.pursuit, readings, acquired.descent));
  // Even where the readings prefer another near-field pattern, the comparison must not see it: it may wrap.
  const measured = {
    ...seen,
    gains: model.type === 'near-field' ? closestRamp(model, acquired.pursuit, seen, lock.gains).gains : seen.gains,
  };
  const comparison = lock.compare(measured);
  const { agreeing, of } = agreement(measured, comparison, SAME_ARRAY.change);
  const many = agreeing >= Math.max(SAME_ARRAY.share * of, Math.min(of, model.ambiguities.length + 3));
  const stillFits = (): boolean =>
    fitBatch(lock.tracker.pursuit, readings, startFrom(readings, lock.gains)).evidence >
    SAME_ARRAY.evidence * acquired.descent.evaluation.evidence;
  if (!many && !stillFits()) return false;
  tracker.remember(readings, descent);
  lock.tracker = tracker;
  lock.fuse(measured, comparison);
  return true;
}

/**
 * The near-field ambiguities that these readings fix better than the nominal gains do. Clean data show even a faint
 * curvature; in a room, echoes swamp it, and it is left to the nominal gains as a far-field ramp is.
 */
function determinedModes(
  { model, pursuit, readings, descent }: Acquired,
  nominal: ComplexVector,
  directionVariance: number,
): WeakModes {
  if (model.type !== 'near-field') return new WeakModes(model, [], []);
  const { variances } = viewWeakModes(model, pursuit, readings, descent.evaluation, directionVariance);
  // Phases that scatter with variance v about the nominal ones have coherence exp(-v / 2).
  const nominalVariance = -2 * Math.log(closestRamp(model, pursuit, measure(readings, descent), nominal).coherence);
  const indices = range(variances.length).filter((k) => variances[k] < nominalVariance / 2);
  return new WeakModes(
    model,
    indices,
    indices.map((k) => variances[k]),
  );
}

interface Target {
  readonly gains: ComplexVector;
  /** Whether its ramp may be the true one. */
  readonly trusted: boolean;
  /** The ambiguities in which the data are to be followed instead. */
  readonly patterns: WeakModes;
  readonly modelErrorShare: number;
}

/** Moves the gains toward the target along what the data leave open. */
function regauge(
  { model, pursuit, readings, descent }: Acquired,
  { gains: target, trusted, patterns, modelErrorShare }: Target,
): { descent: NewtonResult; tracker: Tracker } {
  const measured = measure(readings, descent);
  const some = searchSample(readings);
  const evidence = (using: BatchPursuit, gains: ComplexVector): number =>
    fitBatch(using, some, { ...descent.solution, gains }).evidence;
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
  const open = withoutAmbiguities(model, patterns.indices);
  const gains =
    model.type === 'matrix'
      ? closestRelabelling(model, pursuit, measured, target)
      : closestRamp(open, pursuit, measured, target).gains;
  const settle = (start: ComplexVector): NewtonResult => {
    let settled = polish({ model, pursuit }, readings, { ...descent.solution, gains: start }, modelErrorShare);
    for (let step = 0; step < PATTERN_STEPS && patterns.indices.length > 0; step++) {
      const move = fromPolar(patterns.partOf(viewWeakModes(model, pursuit, readings, settled.evaluation, 0)));
      settled = polish(
        { model, pursuit },
        readings,
        { ...settled.solution, gains: times(settled.solution.gains, move) },
        modelErrorShare,
      );
    }
    return settled;
  };
  const moved = settle(gains);
  return {
    descent: evidence(pursuit, moved.solution.gains) >= AS_GOOD[model.type] * before ? moved : settle(measured.gains),
    tracker,
  };
}
