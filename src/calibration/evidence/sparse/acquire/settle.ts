import { type ComplexVector, fromPolar, times } from '../../../../linalg/complex.js';
import { range } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { pursuitOf } from '../../../../recovery/batch/create.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Mistake } from '../../../checks/failure.js';
import type { Measurement } from '../../../fusion/measurement.js';
import { WeakModes } from '../../../fusion/weak-modes.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import { closestRamp, closestRelabelling, withReversals } from '../../../gauge/nearest.js';
import type { ErrorLevel, SceneErrors } from '../../../scene/errors.js';
import type { Readings } from '../../readings.js';
import { fitBatch } from '../fit/batch-fit.js';
import { polish } from '../fit/descents.js';
import type { NewtonResult } from '../fit/estimator.js';
import { measure } from '../fit/measure.js';
import { viewWeakModes } from '../fit/weak-modes.js';
import { searchSample } from '../select.js';

/** Two solutions are equally good if one has this share of the other's evidence: under an exact model, or a rough one. */
const AS_GOOD = { exact: 0.99, rough: 0.9 };
/**
 * A wide sky wins evidence from errors of direction, by false aliases. So where the gains match the target beyond chance,
 * the real sky may lose up to half of it, at this v. The gains' own errors can hide a match, so it is tried from this coherence.
 */
const NARROWING = { loss: 0.5, variance: 0.01, coherence: 0.8 };
const MODE_STEPS = 2;
/** Among more sensors than this, a reversed one hardly moves the closest ramp. */
const FEW_SENSORS = 8;

/** Gains that passed the lock test, in whatever scale and ramp the search left them. */
export interface Acquired {
  readonly model: Model;
  readonly pursuit: BatchPursuit;
  readonly readings: Readings;
  readonly descent: NewtonResult;
  readonly scene: SceneErrors;
  /** One that the gains are right in spite of. */
  readonly mistake?: Mistake;
}

/** The same, in the gauge that they will be tracked in. */
export interface Settled {
  readonly descent: NewtonResult;
  readonly measurement: Measurement;
  /** Where the sources gather, if the ramp may be far from the true one. */
  readonly skyCentre?: Float64Array;
}

interface Target {
  readonly gains: ComplexVector;

  /** Whether it was chosen to suit the gains, so that a match with it shows nothing. */
  readonly fitted?: boolean;
}

export function settleAfresh(
  acquired: Acquired,
  nominal: ComplexVector,
  errors: ErrorLevel,
  allowance: number,
): Settled & { determined: WeakModes } {
  const determined = determinedModes(acquired, nominal, allowance);
  const { model, descent } = acquired;
  const small = model.gaugeIsExact && model.sensors <= FEW_SENSORS;
  const gains = small ? withReversals(gaugeOf(model), measure(model, descent), nominal) : nominal;
  const moved = regauge(acquired, { gains, fitted: gains !== nominal }, determined, errors);
  return { ...moved, determined, measurement: measure(model, moved.descent) };
}

export function settleNear(acquired: Acquired, target: Target, errors: ErrorLevel): Settled {
  const { model, pursuit } = acquired;
  const gauge = gaugeOf(model);
  const moved = regauge(acquired, target, new WeakModes(gauge), errors);
  const seen = measure(model, moved.descent);
  // Even where the readings prefer another near-field pattern, the comparison must not see it: it may wrap.
  const gains = model.spherical ? closestRamp(gauge, pursuit.candidates, seen, target.gains).gains : seen.gains;
  return { ...moved, measurement: { ...seen, gains } };
}

/**
 * The near-field ambiguities that these readings fix better than the nominal gains do. Clean data show even a faint
 * curvature; in a room, echoes swamp it, and it is left to the nominal gains as a far-field ramp is.
 */
function determinedModes(
  { model, pursuit, descent }: Acquired,
  nominal: ComplexVector,
  directionVariance: number,
): WeakModes {
  const gauge = gaugeOf(model);
  if (!model.spherical) return new WeakModes(gauge);
  const { variances } = viewWeakModes(model, pursuit, descent.evaluation, directionVariance);
  // Phases that scatter with variance v about the nominal ones have coherence exp(-v / 2).
  const { coherence } = closestRamp(gauge, pursuit.candidates, measure(model, descent), nominal);
  const nominalVariance = -2 * Math.log(coherence);
  const indices = range(variances.length).filter((k) => variances[k] < nominalVariance / 2);
  return new WeakModes(
    gauge,
    indices,
    indices.map((k) => variances[k]),
  );
}

/** Moves the gains toward the target along what the data leave open. Along the `determined` ramps it follows the data. */
function regauge(
  acquired: Acquired,
  target: Target,
  determined: WeakModes,
  errors: ErrorLevel,
): Omit<Settled, 'measurement'> {
  const { model, pursuit, readings, descent } = acquired;
  if (!model.hasGhosts) return { descent };
  const measured = measure(model, descent);
  const some = searchSample(readings);
  const evidence = (using: BatchPursuit, gains: ComplexVector): number =>
    fitBatch(using, some, { ...descent.solution, gains }).evidence;
  const before = evidence(pursuit, measured.gains);
  const open = gaugeOf(model).without(determined.indices);

  if (model.gaugeIsExact) {
    const { gains, shift, matched, coherence } = closestRamp(open, pursuit.candidates, measured, target.gains);
    const near = matched || coherence > NARROWING.coherence;
    // In a sky that is too narrow, the sources beyond it are fitted by grating lobes, and the gains follow those.
    const loss = matched && !target.fitted ? NARROWING.loss : 1 - AS_GOOD.rough;
    const share = 1 - loss * Math.min(1, errors.variance / NARROWING.variance);
    const inPlace = near && evidence(pursuitOf(model), gains) >= share * before;
    const skyCentre = inPlace ? undefined : shift;
    const solution = { ...descent.solution, gains };
    // The same fit, with its sources where these gains put them.
    const evaluation = fitBatch(pursuitOf(model, skyCentre), descent.evaluation.readings, solution, {
      modelErrorShare: errors.share,
      directionVariance: errors.variance,
    });
    return { descent: { ...descent, solution, evaluation }, skyCentre };
  }

  // These ambiguities are not exact, so the data have the last word.
  const settle = (start: ComplexVector): NewtonResult => {
    let settled = polish(acquired, readings, { ...descent.solution, gains: start }, errors);
    for (let step = 0; step < MODE_STEPS && determined.indices.length > 0; step++) {
      const move = fromPolar(determined.partOf(viewWeakModes(model, pursuit, settled.evaluation, 0)));
      settled = polish(acquired, readings, { ...settled.solution, gains: times(settled.solution.gains, move) }, errors);
    }
    return settled;
  };
  const moved = settle(
    model.matrix
      ? closestRelabelling(model.matrix, measured, target.gains)
      : closestRamp(open, pursuit.candidates, measured, target.gains).gains,
  );
  const asGood = model.modelErrorShare > 0 ? AS_GOOD.rough : AS_GOOD.exact;
  return { descent: evidence(pursuit, moved.solution.gains) >= asGood * before ? moved : settle(measured.gains) };
}
