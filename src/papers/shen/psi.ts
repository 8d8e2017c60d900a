import { InputError } from '../../errors.js';
import { type ComplexMatrix, inner, rowOf, squaredNorm } from '../../linalg/complex.js';
import { mean, tabulate } from '../../linalg/statistics.js';

/**
 * The absolute correlation factor (31) between true and estimated signals, one a row: 1 when each pair is equal up
 * to a complex scale. A row of zeros counts as 0.
 */
export function psi(truth: ComplexMatrix, estimate: ComplexMatrix): number {
  if (truth.rows !== estimate.rows || truth.columns !== estimate.columns) {
    throw new InputError(
      `psi needs signals of one shape, not ${truth.rows} x ${truth.columns} and ${estimate.rows} x ${estimate.columns}.`,
    );
  }
  return mean(
    tabulate(truth.rows, (t) => {
      const [a, b] = [rowOf(truth, t), rowOf(estimate, t)];
      return Math.hypot(...inner(a, b)) / (Math.sqrt(squaredNorm(a)) * Math.sqrt(squaredNorm(b)) || 1);
    }),
  );
}
