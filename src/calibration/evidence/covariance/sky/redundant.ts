import { type ComplexVector, scaled, zeroVector } from '../../../../linalg/complex.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Group } from './baselines.js';
import type { Sky, Tangent, Target } from './types.js';

/** Any distant sky at all: equal baselines share one free value. */
export class RedundantSky implements Sky {
  readonly values: ComplexVector;
  readonly spare: Float64Array;
  readonly searchCost = 0;

  /** `ramps` is how many phase ramps the array's shape hides. */
  constructor(
    private readonly groups: readonly Group[],
    private readonly ramps: number,
    { weighted, weights }: Target,
  ) {
    this.values = zeroVector(weights.length);
    this.spare = new Float64Array(weights.length);
    for (const { pairs, signs } of groups) {
      const total = weightOf(pairs, weights) || 1;
      let [re, im] = [0, 0];
      for (let k = 0; k < pairs.length; k++) {
        re += weighted.re[pairs[k]] / total;
        im += (signs[k] * weighted.im[pairs[k]]) / total;
      }
      for (let k = 0; k < pairs.length; k++) {
        this.values.re[pairs[k]] = re;
        this.values.im[pairs[k]] = signs[k] * im;
        this.spare[pairs[k]] = 1 - weights[pairs[k]] / total;
      }
    }
  }

  parameters(weights: Float64Array): number {
    return 2 * this.groups.filter(({ pairs }) => weightOf(pairs, weights) > 0).length - 1 - this.ramps;
  }

  refit(target: Target): RedundantSky {
    return new RedundantSky(this.groups, this.ramps, target);
  }

  tangents(weights: Float64Array): Tangent[] {
    return this.groups.flatMap(({ pairs, signs }) => {
      const total = weightOf(pairs, weights);
      if (total === 0) return [];
      const shares = Float64Array.from(pairs, (p) => Math.sqrt(weights[p] / total));
      const zeros = new Float64Array(pairs.length);
      return [
        { pairs, re: shares, im: zeros },
        { pairs, re: zeros, im: shares.map((share, k) => share * signs[k]) },
      ];
    });
  }

  certain(weights: Float64Array): ComplexVector {
    const { groups, values } = this;
    const kept = new Float64Array(weights.length);
    for (const { pairs } of groups) {
      const nats = (values.re[pairs[0]] ** 2 + values.im[pairs[0]] ** 2) * weightOf(pairs, weights);
      if (nats > Math.log(groups.length) + THRESHOLDS.sourceMargin) for (const p of pairs) kept[p] = 1;
    }
    return scaled(values, kept);
  }
}

function weightOf(pairs: Int32Array, weights: Float64Array): number {
  let total = 0;
  for (let k = 0; k < pairs.length; k++) total += weights[pairs[k]];
  return total;
}
