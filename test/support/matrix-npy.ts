import type { ComplexMatrix } from '../../src/linalg/complex.js';
import { npyBytes } from './files.js';

/** A .npy file in double precision. */
export function matrixNpy({ rows, columns, re, im }: ComplexMatrix) {
  const numbers = [...re].flatMap((part, i) => [part, im[i]]);
  return npyBytes([rows, columns], numbers, { dtype: '<c16' });
}
