// Groups of channels that share a recorder.

import { detrend, fitWeighted } from '../../../linalg/cholesky.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { combine, dot } from '../../../linalg/real.js';
import { median, range, sum, tabulate } from '../../../linalg/statistics.js';
import type { Gauge } from '../../gauge/gauge.js';

/** The net flow that is left in a room's reverberation, as a share of its power. */
const LEAST_FLOW = 0.08;

/** Each value becomes the median of its group, less the earliest group's. Groups are parted by gaps of over `gap`. */
export function groupMedians(values: Float64Array, gap: number): Float64Array {
  const groups: number[][] = [];
  for (const i of range(values.length).sort((a, b) => values[a] - values[b])) {
    const group = groups.at(-1);
    if (group && values[i] - values[group[group.length - 1]] <= gap) group.push(i);
    else groups.push([i]);
  }
  const medians = groups.map((group) => median(group.map((i) => values[i])));
  return values.map((_, i) => medians[groups.findIndex((group) => group.includes(i))] - medians[0]);
}

/**
 * The variance of a tilt that is like the values' scatter within their groups. Two readings of the `usual` size are
 * counted in, and the result is Student's, so few sensors give a wide one.
 */
export function scatterWithin(
  { ramps }: Gauge,
  values: Float64Array,
  groups: ArrayLike<number>,
  trusted: Float64Array,
  usual: number,
): number {
  const columns = [...ramps, ...membersOf(groups)];
  const rests = detrend(columns, values, trusted);
  const freedom = Math.max(0, sum(trusted) - columns.length);
  // Each group's offset hides some of the tilt.
  const hidden = Math.max(
    1,
    ...ramps.map((ramp) => dot(ramp, ramp) / energyOf(detrend(membersOf(groups), ramp, trusted))),
  );
  return (Math.min(hidden, values.length) * (dot(multiplied(rests, rests), trusted) + 2 * usual ** 2)) / (freedom + 1);
}

function energyOf(values: Float64Array): number {
  return dot(values, values) || Number.MIN_VALUE;
}

function membersOf(groups: ArrayLike<number>): Float64Array[] {
  return [...new Set(Array.from(groups))].map((group) => tabulate(groups.length, (i) => Number(groups[i] === group)));
}

/** The ramp that a diffuse field shows in some delays, and how much the direct sound in it changes that. */
export interface SeenTilt {
  readonly tilt: Float64Array;
  readonly contrast: Float64Array;
}

/**
 * Takes out the ramp that the values have within their groups, so that a group's offset is not mistaken for a tilt.
 * Small groups show that ramp poorly, and its error grows across the array, so one that was `seen` has its say too.
 */
export function withoutTilt(
  { ramps }: Gauge,
  values: Float64Array,
  groups: ArrayLike<number>,
  trusted: Float64Array,
  seen?: SeenTilt,
): Float64Array {
  const { length } = values;
  const members = membersOf(groups);
  const columns = [...ramps, ...members];
  const less = (fit: Float64Array, some: readonly Float64Array[]): Float64Array => {
    const part = combine(some, fit, length);
    return values.map((value, i) => value - part[i]);
  };
  let fit = fitWeighted(columns, values, trusted);
  if (seen && members.length > 1) {
    const rests = less(fit, columns);
    const scatter = dot(multiplied(rests, rests), trusted) / Math.max(1, sum(trusted) - columns.length);
    const [slopes, doubts] = [seen.tilt, seen.contrast].map((pattern) => fitWeighted(ramps, pattern, trusted));
    const weight = scatter / (LEAST_FLOW ** 2 + dot(doubts, doubts));
    fit = fitWeighted(
      columns.map((column, c) => Float64Array.of(...column, ...slopes.map((_, k) => Number(k === c)))),
      Float64Array.of(...values, ...slopes),
      Float64Array.of(...trusted, ...slopes.map(() => weight)),
    );
  }
  const rest = less(fit, ramps);
  const centre = dot(rest, trusted) / sum(trusted);
  return rest.map((value) => value - centre);
}
