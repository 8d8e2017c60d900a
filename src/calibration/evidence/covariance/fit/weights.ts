// How far to trust each pair is learnt from the residuals: variance = (by its length) x (by each of its sensors) / count.

import { powers } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { pairProducts, rowSums } from '../../../../linalg/pairs.js';
import { dot, positiveIndices } from '../../../../linalg/real.js';
import { clamp, median, range, sum } from '../../../../linalg/statistics.js';
import { type Coherences, hasKnownNoise } from '../data/coherences.js';
import type { Sky } from '../sky/types.js';
import { type Fit, residualOf, sizeOf } from './fit.js';

const MOST_BINS = 16;
const LEAST_PAIRS_A_BIN = 20;
/** Standard errors by which a variance must stand out to be believed. */
const CLEARLY = 4;
/** Single precision leaves at least this share of the entries' power as misfit. */
const ROUNDING = 1e-10;

/** The pairs in bins of about equal number, shortest first. */
export type LengthBins = readonly (readonly number[])[];

export function lengthBins(lengths: Float64Array): LengthBins {
  const order = range(lengths.length).sort((a, b) => lengths[a] - lengths[b]);
  const bins = clamp(Math.floor(order.length / LEAST_PAIRS_A_BIN), 1, MOST_BINS);
  const edge = (k: number): number => Math.round((k * order.length) / bins);
  return range(bins).map((k) => order.slice(edge(k), edge(k + 1)));
}

/** Before any fit, all that the data hold is taken as misfit. */
export function plainWeights(data: Coherences): Float64Array {
  const variance = dot(data.counts, powers(data.values)) / sum(data.counts.map(Math.sign));
  return data.counts.map((count) => count && count / Math.max(variance, Number(hasKnownNoise(data))));
}

export function reweighted<Kind extends Sky>(fit: Fit<Kind>, bins: LengthBins): Fit<Kind> {
  return { ...fit, weights: learnWeights(fit, bins).weights };
}

/** `excess` is each sensor's misfit over the usual one, or 1 where that may be chance. */
export function learnWeights(fit: Fit, bins: LengthBins): { weights: Float64Array; excess: Float64Array } {
  const { data } = fit;
  const { numbers, parameters } = sizeOf(fit);
  const spare = data.counts.map((count, p) => count && (fit.sky.spare?.[p] ?? 1));
  const share = Math.max(1, numbers - parameters) / 2 / (sum(spare) || 1);
  const freedom = spare.map((value) => value * share);
  const squares = multiplied(powers(residualOf(fit)), data.counts);
  const least = hasKnownNoise(data) ? 1 : (ROUNDING * dot(data.counts, powers(data.values))) / numbers;

  const first = byLength(squares, freedom, bins, least);
  const rowFreedom = rowSums(data.pairs, freedom);
  const rows = rowSums(
    data.pairs,
    squares.map((square, p) => square / first[p]),
  ).map((total, i) => total / rowFreedom[i]);
  const usual = Math.max(median(positiveIndices(rowFreedom).map((i) => rows[i])), least / median(first));
  const excess = rows.map((row, i) =>
    row / usual > (1 + CLEARLY / 3 / Math.sqrt(rowFreedom[i])) ** 3 ? row / usual : 1,
  );
  const factors = pairProducts(excess);
  const variances = byLength(
    squares.map((square, p) => square / factors[p]),
    freedom,
    bins,
    least,
  );
  return { weights: data.counts.map((count, p) => count / (variances[p] * factors[p])), excess };
}

/** Diffuse emission spoils short baselines most, so a bin has its own variance only if it is clearly above the next's. */
function byLength(squares: Float64Array, freedom: Float64Array, bins: LengthBins, least: number): Float64Array {
  const runs: { total: number; freedom: number; bins: number }[] = [];
  for (const bin of bins) {
    let run = { total: 0, freedom: 0, bins: 1 };
    for (const p of bin) {
      run.total += squares[p];
      run.freedom += freedom[p];
    }
    for (let shorter = runs.at(-1); shorter; shorter = runs.at(-1)) {
      const contrast = Math.log(shorter.total / shorter.freedom / (run.total / run.freedom));
      if (contrast > CLEARLY * Math.sqrt(1 / shorter.freedom + 1 / run.freedom)) break;
      runs.pop();
      run = { total: run.total + shorter.total, freedom: run.freedom + shorter.freedom, bins: run.bins + shorter.bins };
    }
    runs.push(run);
  }
  const levels = runs.flatMap((run) => range(run.bins).map(() => Math.max(least, run.total / run.freedom || 0)));
  const variances = new Float64Array(squares.length);
  for (const [k, bin] of bins.entries()) for (const p of bin) variances[p] = levels[k];
  return variances;
}
