import type { ComplexVector } from '../../../../linalg/complex.js';

/** The data with the gains divided out. A sky M costs the sum of weights |M|^2 - 2 Re(conj(M) weighted), and a constant. */
export interface Target {
  readonly weighted: ComplexVector;
  readonly weights: Float64Array;
}

/** A direction in which a sky can move, as a change in some pairs, or in all. */
export interface Tangent extends ComplexVector {
  readonly pairs?: Int32Array;
}

/** A model of M in R_ij = x_i conj(x_j) M_ij. It is never changed in place. */
export interface Sky {
  /** M, for each pair. */
  readonly values: ComplexVector;
  /** The real numbers that are fitted, less those that only trade with the gains' scale and ramp. */
  parameters(weights: Float64Array): number;
  /** Nats that it took to choose the model's form from the data. */
  readonly searchCost: number;
  /** The share of each pair's noise that a fit leaves in its residual, where that is not the same for all. */
  readonly spare?: Float64Array;
  /** Nearer to the target, or as near as it can be. */
  refit(target: Target): Sky;
  /** Orthonormal, with each pair scaled by the root of its weight. */
  tangents(weights: Float64Array): Tangent[];
  /** M without the parts that may be only noise, which would otherwise pass for information on the gains. */
  certain(weights: Float64Array): ComplexVector;
}
