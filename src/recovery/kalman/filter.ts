import { type ComplexMatrix, type ComplexVector, inner, zeroMatrix, zeroVector } from '../../linalg/complex.js';
import { apply, applyAdjoint } from '../../linalg/dense.js';
import { addMultiple, l1Norm } from '../../linalg/vectors.js';
import type { Constraint } from '../l1/constraint.js';

/**
 * The extended Kalman filter of Hage, Heredia Conde and Loffeld. Its state is the part of x in the null space of A,
 * so A x = b always holds, and its one measurement is |x|_1. It starts at the least-norm solution, with P = I.
 */
export class NullSpaceFilter {
  readonly estimate: ComplexVector;
  /** Of the null space. */
  readonly dimension: number;
  /** |estimate|_1 */
  norm: number;
  private readonly basis: ComplexMatrix;
  private readonly covariance: ComplexMatrix;
  private readonly signs: ComplexVector;
  private readonly move: ComplexVector;
  /** C^H */
  private readonly jacobian: ComplexVector;
  /** P C^H */
  private readonly crossCovariance: ComplexVector;

  constructor(constraint: Constraint, snapshot: ComplexVector) {
    this.estimate = applyAdjoint(constraint.rows, constraint.target(snapshot));
    this.norm = l1Norm(this.estimate);
    this.basis = constraint.nullSpace();
    this.dimension = this.basis.rows;
    this.covariance = zeroMatrix(this.dimension, this.dimension);
    for (let i = 0; i < this.dimension; i++) this.covariance.re[i * (this.dimension + 1)] = 1;
    this.signs = zeroVector(this.basis.columns);
    this.move = zeroVector(this.basis.columns);
    this.jacobian = zeroVector(this.dimension);
    this.crossCovariance = zeroVector(this.dimension);
  }

  /** C^H, where C = sign(x)^H E is the Jacobian (5) with its missing conjugate: d|x|_1 = Re(C dx). */
  linearise(): ComplexVector {
    const { re, im } = this.estimate;
    for (let i = 0; i < re.length; i++) {
      const modulus = Math.sqrt(re[i] * re[i] + im[i] * im[i]) || 1;
      this.signs.re[i] = re[i] / modulus;
      this.signs.im[i] = im[i] / modulus;
    }
    return apply(this.basis, this.signs, this.jacobian);
  }

  /**
   * Lines 9 to 14 of Algorithm 1. The innovation is the measured norm less the present one.
   * Returns false, having done nothing, if the norm has no slope: then this is its minimum.
   */
  update(innovation: number, measurementVariance: number): boolean {
    const { dimension, covariance } = this;
    const { re, im } = apply(covariance, this.linearise(), this.crossCovariance);
    const predictedVariance = inner(this.jacobian, this.crossCovariance)[0];
    if (!(predictedVariance > 1e-24)) return false;
    const weight = 1 / (predictedVariance + measurementVariance);

    addMultiple(this.estimate, applyAdjoint(this.basis, this.crossCovariance, this.move), weight * innovation);
    this.norm = l1Norm(this.estimate);
    const { re: pRe, im: pIm } = covariance;
    for (let i = 0, at = 0; i < dimension; i++) {
      const gainRe = weight * re[i];
      const gainIm = weight * im[i];
      for (let j = 0; j < dimension; j++, at++) {
        pRe[at] -= gainRe * re[j] + gainIm * im[j];
        pIm[at] -= gainIm * re[j] - gainRe * im[j];
      }
    }
    return true;
  }

  /** A prediction step with process noise: P becomes a blend of itself and I, with the trace that it started with. */
  forget(share: number): void {
    const { dimension } = this;
    const { re, im } = this.covariance;
    let trace = 0;
    for (let i = 0; i < dimension; i++) trace += re[i * (dimension + 1)];
    const kept = trace > 1e-9 ? ((1 - share) * dimension) / trace : 0;
    for (let i = 0; i < re.length; i++) {
      re[i] *= kept;
      im[i] *= kept;
    }
    for (let i = 0; i < dimension; i++) re[i * (dimension + 1)] += share;
  }
}
