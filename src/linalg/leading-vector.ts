import { type ComplexVector, fromPolar, normalised } from './complex.js';
import { tabulate } from './statistics.js';

/** Power iteration for a Hermitian operator whose largest eigenvalue is also largest in magnitude. */
export function leadingVector(
  length: number,
  apply: (vector: ComplexVector) => ComplexVector,
  steps: number,
): ComplexVector {
  // Quadratic phases: no plane wave, nor any other plain pattern, is orthogonal to this start.
  let vector = fromPolar(tabulate(length, (i) => 0.618 * i * i));
  for (let step = 0; step < steps; step++) vector = normalised(apply(vector));
  return vector;
}
