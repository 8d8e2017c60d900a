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

/** Interpolates between order statistics; 0 for no values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  if (values.length === 0) return 0;
  if (workspace.length < values.length) workspace = new Float64Array(2 * values.length);
  workspace.set(values);
  const position = share * (values.length - 1);
  const rank = Math.floor(position);
  const below = select(workspace, values.length, rank);
  let above = rank === position ? below : Number.POSITIVE_INFINITY;
  for (let i = rank + 1; i < values.length; i++) if (workspace[i] < above) above = workspace[i];
  return below === above ? below : below + (position - rank) * (above - below);
}

/** Hoare's selection: reorders the first `length` values so that none after the one of this rank is smaller. */
function select(values: Float64Array, length: number, rank: number): number {
  for (let low = 0, high = length - 1; low < high; ) {
    const pivot = values[rank];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (pivot < values[j]) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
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
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = value(i);
  return values;
}

/** At most `count` of the items, evenly spread and in order. */
export function subsample<T>(items: readonly T[], count: number): T[] {
  if (items.length <= count) return [...items];
  return range(count).map((k) => items[Math.floor(((k + 0.5) * items.length) / count)]);
}
