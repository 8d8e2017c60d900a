import { type ComplexVector, fromPolar, inner, squaredNorm, zeroVector } from './complex.js';
import { applyPairs } from './pairs.js';
import { range, tabulate } from './statistics.js';
import { addMultiple, realInner, scale } from './vectors.js';

const STEPS = 12;

export interface Eigenpair {
  readonly value: number;
  readonly vector: ComplexVector;
}

/** About the largest eigenpairs of a Hermitian matrix of pairs, by orthogonal iteration. */
export function leadingPairs(matrix: ComplexVector, sensors: number, rank: number): Eigenpair[] {
  // The eigenvalues sum to zero. A shift by twice their root mean square puts the positive ones first.
  const shift = 2 * Math.sqrt((2 * squaredNorm(matrix)) / sensors);
  const vectors = range(Math.min(rank, sensors)).map((k) =>
    fromPolar(tabulate(sensors, (i) => (0.618 + 0.377 * k) * i * i + k * i)),
  );
  const product = zeroVector(sensors);
  for (let step = 0; step < STEPS; step++) {
    for (const vector of vectors) {
      applyPairs(matrix, vector, product);
      addMultiple(scale(vector, shift), product, 1);
    }
    orthonormalise(vectors);
  }
  return vectors.map((vector) => ({ vector, value: realInner(vector, applyPairs(matrix, vector)) }));
}

/** An orthonormal basis of their real span, made in place. One that keeps under `tolerance` of its energy is dropped. */
export function realBasis(vectors: readonly ComplexVector[], tolerance = 1e-12): ComplexVector[] {
  const basis: ComplexVector[] = [];
  for (const vector of vectors) {
    const before = squaredNorm(vector);
    for (const unit of basis) addMultiple(vector, unit, -realInner(unit, vector));
    const after = squaredNorm(vector);
    if (after > tolerance * before) basis.push(scale(vector, 1 / Math.sqrt(after)));
  }
  return basis;
}

/** Gram-Schmidt, in place. */
function orthonormalise(vectors: readonly ComplexVector[]): void {
  for (const [k, vector] of vectors.entries()) {
    for (let j = 0; j < k; j++) {
      const [re, im] = inner(vectors[j], vector);
      addMultiple(vector, vectors[j], -re, -im);
    }
    scale(vector, 1 / (Math.sqrt(squaredNorm(vector)) || 1));
  }
}
