// The inverse of K = 1 + ridge - absorbed, with the gauge held still, in two ways.

import { cholesky, inverseDiagonal, solveCholesky, solveLower } from './cholesky.js';
import { combine, dot, projectOff } from './real.js';
import { sum, tabulate } from './statistics.js';

export interface Inverse {
  /** With the gauge's part still in it, which is the squares of the gauge's unit vectors. */
  readonly diagonal: Float64Array;
  solve(right: Float64Array): Float64Array;
}

export interface Regulariser {
  readonly size: number;
  /** Orthonormal. */
  readonly gauge: readonly Float64Array[];
  readonly ridge: number;
}

/** K is singular along the gauge, so the gauge's projector is added to it. Undefined if rounding swamps K. */
export function denseInverse(
  absorbed: (i: number, j: number) => number,
  { size, gauge, ridge }: Regulariser,
): Inverse | undefined {
  const matrix = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let value = -absorbed(i, j);
      for (const unit of gauge) value += unit[i] * unit[j];
      matrix[i * size + j] = i === j ? value + 1 + ridge : value;
    }
  }
  const factor = cholesky(matrix, size);
  return factor && { diagonal: inverseDiagonal(factor, size), solve: (right) => solveCholesky(factor, right) };
}

/**
 * For absorbed = V V^T with few columns, which are first taken off the gauge in place. By Woodbury's identity,
 * (c - V V^T)^-1 = (1 + V (c - V^T V)^-1 V^T) / c, so the work grows in proportion to the size.
 */
export function lowRankInverse(
  columns: readonly Float64Array[],
  { size, gauge, ridge }: Regulariser,
): Inverse | undefined {
  const [rank, c] = [columns.length, 1 + ridge];
  for (const column of columns) projectOff(column, gauge);
  const small = new Float64Array(rank * rank);
  for (let a = 0; a < rank; a++)
    for (let b = 0; b <= a; b++) small[a * rank + b] = c * Number(a === b) - dot(columns[a], columns[b]);
  const factor = cholesky(small, rank);
  if (!factor) return undefined;
  const row = (i: number): Float64Array => tabulate(rank, (a) => columns[a][i]);
  return {
    diagonal: tabulate(size, (i) => (1 + sum(solveLower(factor, row(i)).map((value) => value * value))) / c),
    solve(right): Float64Array {
      const weights = solveCholesky(
        factor,
        tabulate(rank, (a) => dot(columns[a], right)),
      );
      return combine(columns, weights, size).map((value, i) => (value + right[i]) / c);
    },
  };
}
