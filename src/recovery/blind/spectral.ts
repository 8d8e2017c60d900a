import { leadingVector } from '../../kernels/leading-vector.js';
import { vectorAt } from '../../kernels/planes.js';
import { gramOf } from '../../kernels/products.js';
import { angles, type ComplexVector, conjugate, squaredNorm, times, transposed } from '../../linalg/complex.js';
import { mean, range } from '../../linalg/statistics.js';

const POWER_STEPS = 120;

/**
 * The covariance of sensors i and k is x_i conj(x_k) (A A^H)_ik. Multiplying it by conj(A A^H) leaves x x^H times
 * positive numbers, whose leading eigenvector has the gains' phases.
 */
export function spectralPhases(rows: readonly ComplexVector[], snapshots: readonly ComplexVector[]): Float64Array {
  const [observed, expected] = [gramOf(transposed(snapshots)), gramOf(rows)];
  const columns = range(rows.length).map((k) => {
    const column = times(conjugate(vectorAt(observed, k)), vectorAt(expected, k));
    column.re[k] = column.im[k] = 0;
    return column;
  });
  // The shift makes the largest eigenvalue the dominant one too.
  const shift = Math.sqrt(mean(columns.map(squaredNorm)));
  for (const [k, column] of columns.entries()) column.re[k] = shift;
  return angles(leadingVector(columns, POWER_STEPS));
}
