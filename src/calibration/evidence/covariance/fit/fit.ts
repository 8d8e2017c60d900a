// The cost is the sum over pairs of weight |R_ij - x_i conj(x_j) M_ij|^2. The diagonal holds unknown noise, and is left out.

import { type ComplexVector, conjugate, powers, scaled, times, zeroVector } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { applyPairs, outer, rowSums } from '../../../../linalg/pairs.js';
import { dot, positiveIndices } from '../../../../linalg/real.js';
import { median, sum } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import type { Coherences } from '../data/coherences.js';
import type { Sky, Target } from '../sky/types.js';

/** Steps on the gains for each one on the sky, which costs more. */
const GAIN_STEPS = 4;

/** Gains and a sky for some coherences. The gains are in the coherences' scale. */
export interface Fit<Kind extends Sky = Sky> {
  readonly data: Coherences;
  readonly gains: ComplexVector;
  readonly sky: Kind;
  /** One over the variance of each pair's misfit; 0 if it is flagged. */
  readonly weights: Float64Array;
}

export function modelOf({ gains, sky }: Fit): ComplexVector {
  return times(outer(gains), sky.values);
}

export function residualOf(fit: Fit): ComplexVector {
  return plusMultiple(fit.data.values, modelOf(fit), -1);
}

export function costOf(fit: Fit): number {
  return dot(fit.weights, powers(residualOf(fit)));
}

/** What a sky must fit: by default the data, with these gains. */
export function targetOf({ data, gains, weights }: Omit<Fit, 'sky'>, values = data.values): Target {
  const products = outer(gains);
  return {
    weighted: scaled(times(values, conjugate(products)), weights),
    weights: multiplied(weights, powers(products)),
  };
}

/** Takes a pair's misfit to the frame of the sky, with unit variance. */
export function whitenerOf({ gains, weights }: Fit): ComplexVector {
  const products = outer(gains);
  return scaled(
    conjugate(products),
    powers(products).map((power, p) => power && Math.sqrt(weights[p] / power)),
  );
}

/** The real numbers in the data, and those that are fitted to them. */
export function sizeOf({ data, sky, weights }: Fit): { numbers: number; parameters: number } {
  const present = weights.map(Math.sign);
  const sensors = positiveIndices(rowSums(data.pairs, present)).length;
  return { numbers: 2 * sum(present), parameters: 2 * sensors - 1 + sky.parameters(weights) };
}

/** The log likelihood, less a nat for each parameter and the cost of any search, so that different models compare. */
export function evidenceOf(fit: Fit): number {
  let logWeights = 0;
  for (const weight of fit.weights) if (weight > 0) logWeights += Math.log(weight);
  return logWeights - costOf(fit) - sizeOf(fit).parameters - fit.sky.searchCost;
}

/** StefCal: x_i <- sum_j w R_ij conj(M_ij) x_j / sum_j w |M_ij x_j|^2, averaged with its last value. */
export function withBetterGains<Kind extends Sky>(fit: Fit<Kind>, steps = GAIN_STEPS): Fit<Kind> {
  const { data, sky, weights } = fit;
  const { count, first, second, sensors } = data.pairs;
  const matches = scaled(times(data.values, conjugate(sky.values)), weights);
  const strengths = multiplied(weights, powers(sky.values));
  let { gains } = fit;
  for (let step = 0; step < steps; step++) {
    const [squares, totals, next] = [powers(gains), new Float64Array(sensors), zeroVector(sensors)];
    for (let p = 0; p < count; p++) {
      totals[first[p]] += strengths[p] * squares[second[p]];
      totals[second[p]] += strengths[p] * squares[first[p]];
    }
    const { re, im } = applyPairs(matches, gains);
    // A sensor with no data keeps its gain.
    for (let i = 0; i < sensors; i++) {
      next.re[i] = totals[i] > 0 ? (gains.re[i] + re[i] / totals[i]) / 2 : gains.re[i];
      next.im[i] = totals[i] > 0 ? (gains.im[i] + im[i] / totals[i]) / 2 : gains.im[i];
    }
    gains = next;
  }
  return { ...fit, gains };
}

export function withBetterSky<Kind extends Sky>(fit: Fit<Kind>): Fit<Kind> {
  return { ...fit, sky: fit.sky.refit(targetOf(fit)) as Kind };
}

/** The sky and the gains in turn, until a round wins less than `settled` nats or `rounds` are done. */
export function alternate<Kind extends Sky>(start: Fit<Kind>, rounds: number, settled = 0.1): Fit<Kind> {
  let [fit, cost] = [start, Infinity];
  for (let round = 0; round < rounds; round++) {
    fit = withBetterGains(withBetterSky(fit));
    const before = cost;
    cost = costOf(fit);
    if (before - cost < settled) break;
  }
  return fit;
}

/** With a typical size of 1, as the sky takes the scale. */
export function withUnitSize(gains: ComplexVector): ComplexVector {
  return scaled(gains, 1 / Math.sqrt(median(powers(gains).filter(Boolean)) || 1));
}
