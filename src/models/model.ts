import { createFarField } from './far-field.js';
import { createMatrixModel, type MatrixModel } from './matrix.js';
import { createNearField } from './near-field.js';
import type { ModelSpec } from './spec.js';
import type { SteeringModel } from './steering.js';

export type Model = MatrixModel | SteeringModel;

/** Throws an InputError if a near-field region spans too many wavelengths to search. */
export function createModel(spec: ModelSpec): Model {
  if (spec.type === 'far-field') return createFarField(spec);
  if (spec.type === 'near-field') return createNearField(spec);
  return createMatrixModel(spec);
}
