import { type ComplexVector, fromPolar, normalised } from '../linalg/complex.js';
import { tabulate } from '../linalg/statistics.js';
import { planesOf, vectorAt } from './planes.js';
import { correlate, packColumns } from './products.js';

/** Power iteration on a Hermitian matrix whose largest eigenvalue is also the largest in magnitude. */
export function leadingVector(columns: readonly ComplexVector[], steps: number): ComplexVector {
  const size = columns.length;
  const matrix = packColumns(size, size, (k) => columns[k]);
  // Quadratic phases: no plane wave, nor any other plain pattern, is orthogonal to this start.
  let vector = fromPolar(tabulate(size, (i) => 0.618 * i * i));
  for (let step = 0; step < steps; step++)
    vector = normalised(vectorAt(correlate(matrix, planesOf([vector], size)), 0));
  return vector;
}
