import { added } from '../../linalg/entrywise.js';
import type { ShiftSpace } from './space.js';

/** A Gaussian bump in a likelihood of the shift. */
export interface Peak {
  readonly centre: Float64Array;
  /** Along each axis. */
  readonly variance: Float64Array;
  /** The log of its height, over a floor of 1. */
  readonly nats: number;
}

/** Log likelihood of a shift, averaged over a neighbourhood of variance `blur` along each axis. */
export type Likelihood = (shift: Float64Array, blur: number) => number;

/** Of a floor and these peaks. */
export function likelihoodOf(space: ShiftSpace, peaks: readonly Peak[]): Likelihood {
  const top = Math.max(0, ...peaks.map(({ nats }) => nats));
  return (shift, blur) => {
    let total = Math.exp(-Math.min(top, 600));
    for (const { centre, variance, nats } of peaks) {
      const step = space.between(centre, shift);
      let [exponent, lowering] = [nats - top, 1];
      for (let k = 0; k < step.length; k++) {
        exponent -= step[k] ** 2 / (2 * (variance[k] + blur));
        lowering /= 1 + blur / variance[k];
      }
      total += Math.exp(exponent) * Math.sqrt(lowering);
    }
    return Math.log(total);
  };
}

/** Wider by these variances, with the same mass. */
export function widened({ centre, variance, nats }: Peak, by: Float64Array): Peak {
  const lowering = variance.reduce((total, value, k) => total + Math.log1p(by[k] / value) / 2, 0);
  return { centre, variance: added(variance, by), nats: nats - lowering };
}
