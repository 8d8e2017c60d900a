import { zeros } from './allocation.js';
export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** Minus infinity for no values. NaNs are passed over. */
export function largest(values: ArrayLike<number>): number {
  let most = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < values.length; i++) if (values[i] > most) most = values[i];
  return most;
}

/** Infinity for no values. NaNs are passed over. */
export function smallest(values: ArrayLike<number>): number {
  let least = Number.POSITIVE_INFINITY;
  for (let i = 0; i < values.length; i++) if (values[i] < least) least = values[i];
  return least;
}

/** 0 for no values. */
export function mean(values: ArrayLike<number>): number {
  return values.length === 0 ? 0 : sum(values) / values.length;
}

/** The sample standard deviation; NaN for fewer than two values. */
export function deviation(values: ArrayLike<number>): number {
  const centre = mean(values);
  return Math.sqrt(sum(Array.from(values, (value) => (value - centre) ** 2)) / Math.max(0, values.length - 1));
}

let workspace = new Float64Array(0);

/** Interpolates between order statistics; 0 for no values. With `among`, only the values at those indices count. */
export function quantile(values: ArrayLike<number>, share: number, among?: readonly number[]): number {
  const { length } = among ?? values;
  if (length === 0) return 0;
  if (workspace.length < length) workspace = new Float64Array(2 * length);
  if (among) gather(values, among, workspace);
  else workspace.set(values);
  const position = share * (length - 1);
  const rank = Math.floor(position);
  const below = select(workspace, length, rank);
  let above = rank === position ? below : Number.POSITIVE_INFINITY;
  for (let i = rank + 1; i < length; i++) if (workspace[i] < above) above = workspace[i];
  return below === above ? below : below + (position - rank) * (above - below);
}

function gather(values: ArrayLike<number>, indices: readonly number[], into: Float64Array): void {
  for (let k = 0; k < indices.length; k++) into[k] = values[indices[k]];
}

/** Quickselect: reorders the first `length` values so that none after the one of this rank is smaller. */
function select(values: Float64Array, length: number, rank: number): number {
  for (let low = 0, high = length; high - low > 1; ) {
    const pivot = values[rank];
    let split = partition(values, low, high, pivot, false);
    if (split === low) {
      split = partition(values, low, high, pivot, true);
      if (rank < split) return pivot;
    }
    if (rank < split) high = split;
    else low = split;
  }
  return values[rank];
}

/** Moves the values below the pivot to the front, and returns where they end. It is quick as no branch depends on a value. */
function partition(values: Float64Array, low: number, high: number, pivot: number, orEqual: boolean): number {
  let end = low;
  for (let i = low; i < high; i++) {
    const value = values[i];
    values[i] = values[end];
    values[end] = value;
    end += orEqual ? +!(value > pivot) : +(value < pivot);
  }
  return end;
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

export function medianAmong(values: ArrayLike<number>, indices: readonly number[]): number {
  return quantile(values, 0.5, indices);
}

/** The median of the values that are finite. */
export function finiteMedian(values: Float64Array): number {
  return median(Number.isFinite(sum(values)) ? values : values.filter(Number.isFinite));
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** 0, 1, ... count - 1. */
export function range(count: number): number[] {
  const indices = new Array<number>(count);
  for (let i = 0; i < count; i++) indices[i] = i;
  return indices;
}

/** value(0), value(1), ... value(count - 1). */
export function tabulate(count: number, value: (index: number) => number): Float64Array {
  const values = zeros(count);
  for (let i = 0; i < count; i++) values[i] = value(i);
  return values;
}

/** At most `count` of the items, evenly spread and in order. */
export function subsample<T>(items: readonly T[], count: number): T[] {
  if (items.length <= count) return [...items];
  const chosen = new Array<T>(count);
  for (let k = 0; k < count; k++) chosen[k] = items[Math.floor(((k + 0.5) * items.length) / count)];
  return chosen;
}

/** Linear between the rising places, and flat outside them. */
export function interpolate(places: readonly number[], values: readonly number[], at: number): number {
  const above = places.findIndex((place) => place > at);
  if (above <= 0) return values[above < 0 ? values.length - 1 : 0];
  const share = (at - places[above - 1]) / (places[above] - places[above - 1]);
  return values[above - 1] + share * (values[above] - values[above - 1]);
}
