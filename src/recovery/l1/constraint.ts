import { InputError } from '../../errors.js';
import { checkMatrix, checkSnapshot } from '../../linalg/checks.js';
import { type ComplexMatrix, type ComplexVector, columnOf } from '../../linalg/complex.js';
import { LeastSquares } from '../../linalg/least-squares.js';
import { factorLq, type LqFactors } from '../../linalg/lq.js';

/** Rows that are equal to within single precision count as dependent. */
export const RANK_TOLERANCE = 1e-6;

/** The equations A x = b, factorised once for any number of right-hand sides: with A = L Q, they are Q x = L^+ b. */
export interface Constraint {
  /** Q: rank x n, with orthonormal rows. */
  readonly rows: ComplexMatrix;
  /** L^+ b. If the equations outnumber the rank, they are met in the least-squares sense. */
  target(snapshot: ComplexVector): ComplexVector;
  /** E^H, where the columns of E are an orthonormal basis of the null space. Computed on first use. */
  nullSpace(): ComplexMatrix;
}

/** Throws an InputError for a matrix that is not finite, or whose rank is below its smaller side. */
export function factorFullRank(matrix: ComplexMatrix): LqFactors {
  checkMatrix(matrix);
  const factors = factorLq(matrix, RANK_TOLERANCE);
  if (factors.rank === Math.min(matrix.rows, matrix.columns)) return factors;
  const dependent = matrix.rows <= matrix.columns ? 'rows (and their sensors from the snapshots)' : 'columns';
  throw new InputError(
    `The ${matrix.rows} x ${matrix.columns} matrix is rank-deficient: its rank is ${factors.rank}. ` +
      `Remove the zero, repeated or dependent ${dependent}.`,
  );
}

/** With a `cutoff`, directions weaker than that share of the strongest are dropped, and any rank is accepted. */
export function createConstraint(matrix: ComplexMatrix, cutoff?: number): Constraint {
  const { rank, lower, unitaryRows } = cutoff === undefined ? factorFullRank(matrix) : factorLq(matrix, cutoff);
  const fit = new LeastSquares();
  for (let j = 0; j < rank; j++) fit.add(columnOf(lower, j));
  let nullSpace: ComplexMatrix | undefined;
  return {
    rows: unitaryRows(0, rank),
    target(snapshot: ComplexVector): ComplexVector {
      checkSnapshot(snapshot, matrix.rows);
      return fit.solve(snapshot).coefficients;
    },
    nullSpace(): ComplexMatrix {
      nullSpace ??= unitaryRows(rank, matrix.columns);
      return nullSpace;
    },
  };
}
