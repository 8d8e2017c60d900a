import { range, tabulate } from './statistics.js';

export interface Eigenpair {
  readonly value: number;
  readonly vector: Float64Array;
}

const SWEEPS = 12;

/** Cyclic Jacobi, for small symmetric matrices given by their entries. Largest eigenvalue first. */
export function symmetricEigen(size: number, entry: (row: number, column: number) => number): Eigenpair[] {
  const a = range(size).map((i) => tabulate(size, (j) => entry(i, j)));
  const vectors = range(size).map((i) => tabulate(size, (j) => Number(i === j)));
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (a[p][q] === 0) continue;
        const angle = 0.5 * Math.atan((2 * a[p][q]) / (a[p][p] - a[q][q]));
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const row of a) [row[p], row[q]] = [c * row[p] + s * row[q], c * row[q] - s * row[p]];
        for (const [u, v] of [a, vectors].map((rows) => [rows[p], rows[q]])) {
          for (let k = 0; k < size; k++) [u[k], v[k]] = [c * u[k] + s * v[k], c * v[k] - s * u[k]];
        }
      }
    }
  }
  return vectors.map((vector, i) => ({ value: a[i][i], vector })).sort((x, y) => y.value - x.value);
}
