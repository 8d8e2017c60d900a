import type { Model } from '../../models/model.js';
import type { Interval } from '../../models/spec.js';
import { createMatrixPursuit } from './matrix.js';
import type { BatchPursuit } from './pursuit.js';
import { createSteeringPursuit } from './steering.js';

/**
 * With a centre, plane waves are sought twice as far out as they can really lie, around it: the gains' ramp may have
 * shifted the whole sky. Without one they are sought where they can lie.
 */
export function pursuitOf(model: Model, skyCentre?: Float64Array): BatchPursuit {
  if (model.matrix) return createMatrixPursuit(model.matrix);
  if (!skyCentre || model.spherical) return createSteeringPursuit(model, model.grid(false));
  const { points, bounds } = model.grid(true);
  return createSteeringPursuit(model, {
    points: points.map((point) => point.map((value, k) => value + skyCentre[k])),
    bounds: bounds.map(([low, high], k): Interval => [low + skyCentre[k], high + skyCentre[k]]),
  });
}
