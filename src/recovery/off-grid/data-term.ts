import { type ComplexVector, copyVector, squaredNorm } from '../../linalg/complex.js';
import { multipleOf } from '../../linalg/vectors.js';

/** Phi, a smooth cost on the residual (model less data), such as the noise's negative log-likelihood. */
export interface DataTerm {
  value(residual: ComplexVector): number;
  /** The derivatives by each real part and each imaginary part. */
  gradient(residual: ComplexVector): ComplexVector;
}

/** For Gaussian noise. */
export const squaredError: DataTerm = {
  value: squaredNorm,
  gradient: (residual) => multipleOf(residual, 2),
};

/** For noise with outliers: the squared modulus up to `knee`, and linear beyond it. */
export function huberError(knee: number): DataTerm {
  return {
    value: ({ re, im }) =>
      re.reduce((sum, part, i) => {
        const modulus = Math.hypot(part, im[i]);
        return sum + (modulus <= knee ? modulus ** 2 : knee * (2 * modulus - knee));
      }, 0),
    gradient(residual: ComplexVector): ComplexVector {
      const { re, im } = copyVector(residual);
      for (let i = 0; i < re.length; i++) {
        const weight = 2 * Math.min(1, knee / Math.hypot(re[i], im[i]));
        re[i] *= weight;
        im[i] *= weight;
      }
      return { re, im };
    },
  };
}
