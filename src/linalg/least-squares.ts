import { type ComplexVector, copyVector, inner, squaredNorm, zeroVector } from './complex.js';
import { addMultiple, scale } from './vectors.js';

/** A column with less than this share of its power outside the span adds nothing but rounding error. */
const DEPENDENT = 1e-20;

/** Least squares on columns that arrive one at a time: a QR factorisation by Gram-Schmidt. */
export class LeastSquares {
  private readonly basis: ComplexVector[] = [];
  /** The columns of R. */
  private readonly triangle: ComplexVector[] = [];

  /** Returns the new orthonormal vector, or nothing for a column that depends on the others, which is left out. */
  add(column: ComplexVector): ComplexVector | undefined {
    const rest = copyVector(column);
    const weights = zeroVector(this.basis.length + 1);
    const before = squaredNorm(rest);
    this.project(rest, weights);
    // After heavy cancellation, a second pass restores orthogonality.
    if (squaredNorm(rest) < before / 4) this.project(rest, weights);
    const power = squaredNorm(rest);
    if (!(power > DEPENDENT * before)) return undefined;
    weights.re[this.basis.length] = Math.sqrt(power);
    this.triangle.push(weights);
    this.basis.push(scale(rest, 1 / Math.sqrt(power)));
    return rest;
  }

  /** One coefficient for each column that was taken. */
  solve(target: ComplexVector): { coefficients: ComplexVector; residual: ComplexVector } {
    const residual = copyVector(target);
    const coefficients = zeroVector(this.basis.length);
    this.project(residual, coefficients);
    this.backSubstitute(coefficients);
    return { coefficients, residual };
  }

  /** The diagonal of (A^H A)^-1. Dropping column i adds |coefficient i|^2 / entry i to the residual's power. */
  variances(): Float64Array {
    const variances = new Float64Array(this.basis.length);
    for (let j = 0; j < variances.length; j++) {
      const column = zeroVector(j + 1);
      column.re[j] = 1;
      this.backSubstitute(column);
      for (let i = 0; i <= j; i++) variances[i] += column.re[i] ** 2 + column.im[i] ** 2;
    }
    return variances;
  }

  private project(rest: ComplexVector, weights: ComplexVector): void {
    for (let i = 0; i < this.basis.length; i++) {
      const [re, im] = inner(this.basis[i], rest);
      addMultiple(rest, this.basis[i], -re, -im);
      weights.re[i] += re;
      weights.im[i] += im;
    }
  }

  private backSubstitute({ re, im }: ComplexVector): void {
    for (let j = re.length - 1; j >= 0; j--) {
      const column = this.triangle[j];
      re[j] /= column.re[j];
      im[j] /= column.re[j];
      for (let i = 0; i < j; i++) {
        re[i] -= column.re[i] * re[j] - column.im[i] * im[j];
        im[i] -= column.re[i] * im[j] + column.im[i] * re[j];
      }
    }
  }
}
