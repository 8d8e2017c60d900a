import { type ComplexMatrix, magnitudes } from '../linalg/complex.js';
import { mean } from '../linalg/statistics.js';
import type { MatrixSpec } from './spec.js';
import type { ModelTraits } from './traits.js';

/** A fixed set of atoms. They have no continuous parameters, so only the common scale is hidden. */
export interface MatrixModel extends ModelTraits {
  readonly type: 'matrix';
  readonly matrix: ComplexMatrix;
}

export function createMatrixModel({ matrix }: MatrixSpec): MatrixModel {
  return {
    type: 'matrix',
    matrix,
    sensors: matrix.rows,
    dimensions: 0,
    coordinates: [],
    ambiguities: [],
    gaugeIsExact: false,
    spherical: false,
    hasGhosts: hasFlatEntries(matrix),
    modelErrorShare: 0,
  };
}

/** Fourier and steering matrices have entries of one size; a Gaussian one's mean magnitude is 0.89 of its rms. */
function hasFlatEntries(matrix: ComplexMatrix): boolean {
  const sizes = magnitudes(matrix);
  return mean(sizes) > 0.95 * Math.sqrt(mean(sizes.map((size) => size * size)));
}
