// Whether the sound fits the geometry, by what no gain changes. Each test has a misfit for any order of the channels.

import { detrend } from '../../../linalg/cholesky.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { dot, orthonormalise, positiveIndices } from '../../../linalg/real.js';
import { clamp, mean, median, quantile, range, tabulate } from '../../../linalg/statistics.js';
import type { CheckLog } from '../../checks/check.js';
import type { Diagnosis } from '../../checks/failure.js';
import { pairsAmong, type Slip, testSlips } from '../../checks/order.js';
import { diffuseCoherence, type Layout } from './layout.js';
import type { Sums } from './sums.js';

/** Distances that are tried, as multiples of the shortest and the longest. */
const TRIED = { count: 128, below: 4, above: 2.5 };
/** The share of its peak down to which a coherence is fitted. */
const FALLEN = 0.35;
/** Misfits err alike, so they count as this many independent values: a slip is named if it leaves 40% of the misfit. */
const WORTH = 15;
/** Within this share of the limit nothing is amiss, and a slip that fits as well shows only that the order is untested. */
const CLOSE_FIT = 0.1;
/** On a larger array than this, only neighbours are tried swapped. Any other swap spoils the fit plainly. */
const ALL_SWAPS = 32;
/** Metres: each coordinate in a table may be out by about this. */
const RULER = 0.002;
/** A perfect fit leaves this much, so that misfits can be divided by one another. */
const ROUNDING = 1e-14;

/** How badly the data fit if sensor `order[i]` is on channel i. */
export type Misfit = (order: readonly number[]) => number;

/** The share of a diffuse field's loss of coherence that the sums have, beyond what the pauses' noise would give. */
export function diffuseShare(
  { pairs, hertz }: Layout,
  { powers, products, quiet, weights }: Sums,
  trusted: Float64Array,
): number {
  const bins = hertz.length;
  let [lost, most] = [0, 0];
  for (const [p, { i, j, seconds }] of pairs.entries()) {
    for (let k = 0; k < bins / 2 && trusted[i] && trusted[j]; k++) {
      const cross = products[2 * p * bins + k] ** 2 + products[(2 * p + 1) * bins + k] ** 2;
      const clear = (1 - quiet[k] / weights[k]) ** 2;
      lost += clear - cross / (powers[i * bins + k] * powers[j * bins + k]) || 0;
      most += clear * (1 - diffuseCoherence(hertz[k], seconds) ** 2) || 0;
    }
  }
  return lost / most || 0;
}

/** Coherence falls with frequency the sooner the further apart two sensors are. This is each pair's distance by that. */
export function apparentSeconds(layout: Layout, coherences: readonly ComplexVector[]): Float64Array {
  const lengths = layout.pairs.map(({ seconds }) => seconds).filter(Boolean);
  const [least, most] = [Math.min(...lengths) / TRIED.below, layout.transit * TRIED.above];
  const tried = tabulate(TRIED.count, (k) => least * (most / least) ** (k / (TRIED.count - 1)));
  const models = Array.from(tried, (seconds) =>
    Float64Array.from(layout.blocks, ({ hertz }) => diffuseCoherence(hertz, seconds)),
  );
  return Float64Array.from(coherences, ({ re }) => {
    const all = Float64Array.from(layout.blocks, ({ first, end }) => mean(re.subarray(first, end)));
    // Only the first fall is the same in every field.
    const peak = all.indexOf(Math.max(...all));
    const fallen = all.findIndex((value, b) => b > peak && value < FALLEN * all[peak]);
    const seen = fallen < 0 ? all : all.subarray(0, fallen + 1);
    // The sensors' own noise lowers the whole curve.
    const misfits = models.map((whole) => {
      const model = whole.subarray(0, seen.length);
      const [common, own] = [dot(model, seen), dot(model, model)];
      const scale = clamp(common / own, 0.5, 1);
      return scale * (scale * own - 2 * common);
    });
    return tried[misfits.indexOf(Math.min(...misfits))];
  });
}

/**
 * In any far field the square of a pair's apparent distance is one quadratic form of its baseline: the mean square of
 * its length along the sound. The misfit is the mean squared relative error of distance that the best form leaves, and
 * the scale is the declared order's typical apparent over true distance.
 */
export function distanceMisfit(
  layout: Layout,
  apparent: Float64Array,
  trusted: Float64Array,
): { misfit: Misfit; scale: number } {
  const { pairs, gauge } = layout;
  const squares = multiplied(apparent, apparent);
  const weights = squares.map((square, p) => (trusted[pairs[p].i] * trusted[pairs[p].j]) / square ** 2);
  const used = positiveIndices(weights);
  const misfit: Misfit = (order) => {
    const baselines = gauge.ramps.map((ramp) =>
      Float64Array.from(pairs, ({ i, j }) => ramp[order[i]] - ramp[order[j]]),
    );
    const rests = detrend(
      baselines.flatMap((a, k) => baselines.slice(k).map((b) => multiplied(a, b))),
      squares,
      weights,
    );
    return mean(used.map((p) => (rests[p] / squares[p] / 2) ** 2));
  };
  return { misfit, scale: median(used.map((p) => apparent[p] / pairs[p].seconds)) };
}

/** Direct sound from different places must differ by plane waves: the typical share of a difference that does not. */
export function planeMisfit({ gauge }: Layout, changes: readonly Float64Array[], trusted: Float64Array): Misfit {
  const power = (values: Float64Array): number => dot(multiplied(values, values), trusted);
  const least = quantile(changes.map(power), 0.75) / 4;
  const large = changes.filter((change) => power(change) >= least);
  const powers = large.map(power);
  return (order) => {
    const planes = orthonormalise(gauge.basis.map((pattern) => trusted.map((trust, i) => trust * pattern[order[i]])));
    return quantile(
      large.map((change, k) => Math.max(ROUNDING, 1 - powerWithin(planes, change) / powers[k])),
      0.6,
    );
  };
}

function powerWithin(units: readonly Float64Array[], values: Float64Array): number {
  let power = 0;
  for (const unit of units) power += dot(unit, values) ** 2;
  return power;
}

/** The declared order must fit well, and better than any slip in it. Gives the cause if it does not. */
export function testOrder(layout: Layout, misfit: Misfit, limit: number, log: CheckLog): Diagnosis | undefined {
  const { sensors, pairs, gauge } = layout;
  const shortest = Math.min(...pairs.map(({ seconds }) => seconds || Infinity));
  const error = RULER / layout.speed;
  // What a table that is right to the ruler may leave of any order.
  const excused = Math.min(limit / 2, mean(pairs.map(({ seconds }) => (error / Math.max(seconds, shortest)) ** 2)));
  const declared = misfit(range(sensors));
  const swaps = sensors <= ALL_SWAPS ? pairsAmong(range(sensors)) : pairs.map(({ i, j }) => [i, j] as const);
  const score = ({ order }: Slip): { lead: number } => {
    const other = misfit(inverseOf(order));
    // A slip that does not fit either mends nothing.
    return { lead: other < limit ? (WORTH / 2) * Math.log((declared + excused) / (other + excused)) : 0 };
  };
  const { passed, mistake } = testSlips(
    { sensors, coordinates: gauge.ramps, gaugeIsExact: true, slack: Math.min(5 * error, shortest / 4) },
    { swaps, score },
    log,
  );
  if (!passed) return declared < CLOSE_FIT * limit ? { cause: 'undetermined' } : (mistake ?? { cause: 'misfit' });
  return log.below('geometry', declared, limit) ? undefined : { cause: 'misfit' };
}

function inverseOf(order: readonly number[]): number[] {
  const inverse = range(order.length);
  for (const [sensor, channel] of order.entries()) inverse[channel] = sensor;
  return inverse;
}
