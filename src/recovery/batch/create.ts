import type { Model } from '../../models/model.js';
import { createMatrixPursuit } from './matrix.js';
import type { BatchPursuit } from './pursuit.js';
import { createSteeringPursuit } from './steering.js';

/**
 * With a centre, plane waves are sought twice as far out as they can really lie, around it: the gains' ramp may have
 * shifted the whole sky. Without one they are sought where they can lie.
 */
export function pursuitOf(model: Model, skyCentre?: Float64Array): BatchPursuit {
  return model.matrix ? createMatrixPursuit(model.matrix) : createSteeringPursuit(model, model.grid(skyCentre));
}
