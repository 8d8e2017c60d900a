import { addScaled } from '../../../linalg/real.js';
import type { Model } from '../../../models/model.js';
import type { Interval } from '../../../models/spec.js';
import { createMatrixPursuit } from '../../../recovery/batch/matrix.js';
import type { BatchPursuit, FittedSource } from '../../../recovery/batch/pursuit.js';
import { createSteeringPursuit } from '../../../recovery/batch/steering.js';
import type { BatchFit } from './fit/batch-fit.js';

/**
 * With a centre, plane waves are sought twice as far out as they can really lie, around it: the gains' ramp may have
 * shifted the whole sky. Without one they are sought where they can lie.
 */
export function pursuitOf(model: Model, skyCentre?: Float64Array): BatchPursuit {
  if (model.type === 'matrix') return createMatrixPursuit(model.matrix);
  if (!skyCentre || model.type === 'near-field') return createSteeringPursuit(model, model.grid(false));
  const { points, bounds } = model.grid(true);
  return createSteeringPursuit(model, {
    points: points.map((point) => point.map((value, k) => value + skyCentre[k])),
    bounds: bounds.map(([low, high], k): Interval => [low + skyCentre[k], high + skyCentre[k]]),
  });
}

export function strongestSource(sources: readonly FittedSource[]): FittedSource {
  return sources.reduce((best, source) =>
    source.re ** 2 + source.im ** 2 > best.re ** 2 + best.im ** 2 ? source : best,
  );
}

/** The mean of the snapshots' strongest directions. The true sky's centre lies within 1 of it. */
export function meanDirection(
  { fit, snapshotEvidence, evidence, informative }: BatchFit,
  dimensions: number,
): Float64Array {
  const centre = new Float64Array(dimensions);
  if (evidence === 0) return centre;
  for (const t of informative)
    addScaled(centre, snapshotEvidence[t] / evidence, strongestSource(fit.sourcesOf(t)).parameters);
  return centre;
}
