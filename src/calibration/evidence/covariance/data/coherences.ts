import { type ComplexVector, powers, scaled, zeroVector } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { type Pairs, pairIndex, pairProducts, pairsOf, rowSums } from '../../../../linalg/pairs.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { median } from '../../../../linalg/statistics.js';
import type { Delivery } from '../../../fusion/health.js';
import type { Sums } from './sums.js';

const BALANCING_STEPS = 8;
/** Past this many sensors the pairs are dear, and the gains so well determined, that shortcuts pay. */
export const MANY_SENSORS = 64;

/** A covariance with each sensor scaled to unit power, so that an entry's noise has variance 1 / its count. */
export interface Coherences extends Delivery {
  readonly pairs: Pairs;
  readonly values: ComplexVector;
  /** Independent snapshots in each; 0 if it is flagged. Unless they are `counted`, only their ratios mean anything. */
  readonly counts: Float64Array;
  readonly counted: boolean;
  /** Whether the scale is the sensors' powers. With no diagonal it is only the size of their entries. */
  readonly hasPowers: boolean;
}

/** `repeats` is how many of the snapshots amount to one independent one. */
export function coherencesOf(sums: Sums, repeats = 1): Coherences {
  const pairs = pairsOf(sums.energy.length);
  const means = scaled(
    sums.cross,
    sums.counts.map((count) => (count > 0 ? 1 / count : 0)),
  );
  const heard = rowSums(pairs, sums.counts);
  const stated = sums.energy.map((energy, i) => (energy > 0 && heard[i] > 0 ? energy / sums.energyCounts[i] : 0));
  const known = positiveIndices(stated);
  const power = known.length === positiveIndices(heard).length ? stated : completed(pairs, means, stated);
  const factors = pairProducts(power.map((value) => (value > 0 ? 1 / Math.sqrt(value) : 0)));
  return {
    pairs,
    values: scaled(means, factors),
    counts: sums.counts.map((count, p) => (factors[p] > 0 ? count / repeats : 0)),
    counted: sums.counted,
    hasPowers: known.length > 0,
    power,
    delivered: sums.delivered,
  };
}

/** Fills in the missing powers with those that give every row the same mean square. */
function completed(pairs: Pairs, means: ComplexVector, stated: Float64Array): Float64Array {
  const squares = powers(means);
  const entries = rowSums(pairs, squares.map(Math.sign));
  let levels = entries.map(Math.sign);
  for (let step = 0; step < BALANCING_STEPS; step++) {
    const rows = rowSums(pairs, multiplied(squares, pairProducts(levels.map((level) => level && 1 / level))));
    levels = levels.map((level, i) => level && level * Math.sqrt(rows[i] / entries[i]));
  }
  const ratio = median(positiveIndices(multiplied(stated, levels)).map((i) => stated[i] / levels[i])) || 1;
  return stated.map((power, i) => power || ratio * levels[i]);
}

/** Whether the noise of each entry is known before any fit. */
export function hasKnownNoise({ counted, hasPowers }: Coherences): boolean {
  return counted && hasPowers;
}

/** With the pairs of some sensors flagged. */
export function withoutSensors(data: Coherences, left: readonly boolean[]): Coherences {
  const kept = pairProducts(Float64Array.from(left, (out) => Number(!out)));
  return { ...data, values: scaled(data.values, kept), counts: multiplied(data.counts, kept) };
}

/** As they would be if sensor i were on channel order[i]. */
export function reordered(data: Coherences, order: readonly number[]): Coherences {
  const { sensors, count, first, second } = data.pairs;
  const [values, counts] = [zeroVector(count), new Float64Array(count)];
  for (let p = 0; p < count; p++) {
    const [a, b] = [order[first[p]], order[second[p]]];
    const from = pairIndex(sensors, a, b);
    values.re[p] = data.values.re[from];
    values.im[p] = Math.sign(b - a) * data.values.im[from];
    counts[p] = data.counts[from];
  }
  return { ...data, values, counts };
}
