import {
  type ComplexMatrix,
  type ComplexVector,
  copyVector,
  inner,
  rowOf,
  squaredNorm,
  zeroMatrix,
} from './complex.js';
import { setRow } from './dense.js';
import { addMultiple, scale } from './vectors.js';

/** A = L Q, where Q is unitary and only its first `rank` rows are needed. */
export interface LqFactors {
  readonly rank: number;
  /** m x rank; lower triangular once its rows are put in the order of the pivots. */
  readonly lower: ComplexMatrix;
  /** Rows `from` up to `to` of Q. Those from `rank` on are the conjugates of a basis of the null space. */
  unitaryRows(from: number, to: number): ComplexMatrix;
}

function tail({ re, im }: ComplexVector, from: number): ComplexVector {
  return { re: re.subarray(from), im: im.subarray(from) };
}

/** The unit normal of the reflection that leaves only the first entry of `row`. */
function householderNormal(row: ComplexVector): ComplexVector {
  const normal = copyVector(row);
  const length = Math.sqrt(squaredNorm(row));
  const angle = Math.atan2(row.im[0], row.re[0]);
  normal.re[0] += length * Math.cos(angle);
  normal.im[0] += length * Math.sin(angle);
  return scale(normal, 1 / Math.sqrt(squaredNorm(normal)));
}

function reflect(row: ComplexVector, normal: ComplexVector): void {
  const [re, im] = inner(normal, row);
  addMultiple(row, normal, -2 * re, -2 * im);
}

/**
 * Householder reflections, taking next the row with the most outside the span of those taken.
 * It stops when that is below `tolerance` times the longest row, and so reveals the rank.
 */
export function factorLq(matrix: ComplexMatrix, tolerance: number): LqFactors {
  const work = { ...matrix, ...copyVector(matrix) };
  const pending = Array.from({ length: work.rows }, (_, i) => rowOf(work, i));
  const normals: ComplexVector[] = [];
  const negligible = tolerance ** 2 * Math.max(...pending.map(squaredNorm));
  for (let step = 0; step < Math.min(work.rows, work.columns); step++) {
    const tails = pending.map((row) => tail(row, step));
    const powers = tails.map(squaredNorm);
    const pivot = powers.indexOf(Math.max(...powers));
    if (!(powers[pivot] > negligible)) break;
    const normal = householderNormal(tails[pivot]);
    for (const row of tails) reflect(row, normal);
    normals.push(normal);
    pending.splice(pivot, 1);
  }

  const rank = normals.length;
  const lower = zeroMatrix(work.rows, rank);
  for (let i = 0; i < work.rows; i++) {
    const { re, im } = rowOf(work, i);
    setRow(lower, i, { re: re.subarray(0, rank), im: im.subarray(0, rank) });
  }
  const unitaryRows = (from: number, to: number): ComplexMatrix => {
    const rows = zeroMatrix(to - from, work.columns);
    for (let i = from; i < to; i++) {
      const row = rowOf(rows, i - from);
      row.re[i] = 1;
      for (let step = Math.min(i, rank - 1); step >= 0; step--) reflect(tail(row, step), normals[step]);
    }
    return rows;
  };
  return { rank, lower, unitaryRows };
}
