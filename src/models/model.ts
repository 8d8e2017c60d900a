import type { ComplexMatrix } from '../linalg/complex.js';
import { createFarField } from './far-field.js';
import { createNearField } from './near-field.js';
import type { ModelSpec } from './spec.js';
import type { SteeringModel } from './steering.js';

export interface MatrixModel {
  readonly type: 'matrix';
  readonly sensors: number;
  readonly matrix: ComplexMatrix;
  /** Atoms have no continuous parameters, so only the common scale is hidden. */
  readonly dimensions: 0;
  readonly ambiguities: readonly Float64Array[];
}

export type Model = MatrixModel | SteeringModel;

/** Throws an InputError if the array spans too many wavelengths to search. */
export function createModel(spec: ModelSpec): Model {
  if (spec.type === 'far-field') return createFarField(spec);
  if (spec.type === 'near-field') return createNearField(spec);
  return { type: 'matrix', sensors: spec.matrix.rows, matrix: spec.matrix, dimensions: 0, ambiguities: [] };
}

/** The model without the ambiguities that something has resolved, given by index. */
export function withoutAmbiguities(model: Model, resolved: readonly number[]): Model {
  return { ...model, ambiguities: model.ambiguities.filter((_, k) => !resolved.includes(k)) };
}
