import { type ComplexVector, magnitudes, zeroVector } from '../linalg/complex.js';
import { median, range } from '../linalg/statistics.js';

/** Gains above this share of the median have full weight: closer matching of the noise would unbalance the atoms. */
const FULL_WEIGHT = 0.5;

/** The sensors that take part in a fit, and the factor on each one's reading. */
export interface Weighting {
  readonly sensors: readonly number[];
  readonly weights: readonly number[];
}

/** Weights come in steps of 3 dB, so that drifting gains seldom call for a new factorisation. */
export function weightingOf({ re, im }: ComplexVector, gains?: ComplexVector): Weighting {
  const sizes = gains ? magnitudes(gains) : new Float64Array(re.length).fill(1);
  const sensors = range(re.length).filter((i) => [re[i], im[i], Math.log(sizes[i])].every(Number.isFinite));
  const full = FULL_WEIGHT * median(sensors.map((i) => sizes[i]));
  return { sensors, weights: sensors.map((i) => Math.min(1, 2 ** (Math.round(2 * Math.log2(sizes[i] / full)) / 2))) };
}

/** The values of the sensors that take part, times their weights. */
export function weigh(values: ComplexVector, { sensors, weights }: Weighting): ComplexVector {
  const weighted = zeroVector(sensors.length);
  for (let i = 0; i < sensors.length; i++) {
    weighted.re[i] = weights[i] * values.re[sensors[i]];
    weighted.im[i] = weights[i] * values.im[sensors[i]];
  }
  return weighted;
}
