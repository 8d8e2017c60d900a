import { pickVectors } from '../../../kernels/planes.js';
import { clamp, mean, subsample, sum, tabulate } from '../../../linalg/statistics.js';
import { coherences } from '../../../models/group.js';
import { equalised, loudest, loudness } from '../equalised.js';
import type { Readings } from '../readings.js';

const SEARCH_SNAPSHOTS = 256;
/** Readings in the sample that the lock test is given, and the bounds on its snapshots. */
const TESTED = { readings: 6144, least: 256, most: 768 };
/** Snapshots that are compared with one another at once. */
const MOST_COMPARED = 1024;

/** Snapshots from all over the batch. */
export function searchSample(readings: Readings): Readings {
  return pickSnapshots(readings, subsample(loudest(readings, readings.snapshots.count), SEARCH_SNAPSHOTS));
}

/** The louder snapshots, from all over the batch. */
export function louderSample(readings: Readings, count: number): Readings {
  const louder = loudest(readings, Math.max(count, Math.ceil(readings.snapshots.count / 2)));
  return pickSnapshots(readings, subsample(louder, count));
}

/** How many snapshots the lock test is given. On a small array each says less, and costs less. */
export function testedSnapshots(sensors: number): number {
  return Math.round(clamp(TESTED.readings / sensors, TESTED.least, TESTED.most));
}

/**
 * At most `count` snapshots, in time order. Those with many like them are thinned most, so that a talker who goes on
 * and on counts no more than the others; and so are quiet ones.
 */
export function variedSnapshots(readings: Readings, count: number): number[] {
  const heard = loudest(readings, readings.snapshots.count);
  if (heard.length <= count) return heard;
  const levels = loudness(readings);
  const usual = mean(levels);
  const some = thinned(
    heard,
    heard.map((t) => Math.min(1, levels[t] / usual)),
    MOST_COMPARED,
  );
  const coherence = coherences(equalised(pickSnapshots(readings, some)));
  const merits = some.map((t, k) => {
    let alike = 0;
    for (let other = 0; other < some.length; other++) {
      const square = coherence(k, other) * coherence(k, other);
      alike += square * square;
    }
    return Math.min(1, levels[t] / usual) / alike;
  });
  return thinned(some, merits, count);
}

/** Systematic sampling: `count` of the items, each with a chance in proportion to its merit, as far as 1 allows. */
function thinned(items: readonly number[], merits: readonly number[], count: number): number[] {
  if (items.length <= count) return [...items];
  let rate = count / sum(merits);
  for (let round = 0; round < 12; round++) rate *= count / sum(merits.map((merit) => Math.min(1, rate * merit)));
  let owed = 0.5;
  return items.filter((_, k) => {
    owed += Math.min(1, rate * merits[k]);
    return owed >= 1 && owed-- > 0;
  });
}

export function pickSnapshots(readings: Readings, indices: readonly number[]): Readings {
  return { ...readings, snapshots: pickVectors(readings.snapshots, indices) };
}

/** The readings as if sensor order[i] had been plugged into channel i. */
export function reorderSensors(readings: Readings, order: readonly number[]): Readings {
  const { values, stride } = readings.snapshots;
  const moved = new Float32Array(values.length);
  for (let start = 0; start < values.length; start += stride) {
    for (let i = 0; i < order.length; i++) moved[start + i] = values[start + order[i]];
  }
  const reorder = (list: Float64Array): Float64Array => tabulate(order.length, (i) => list[order[i]]);
  const snapshots = { ...readings.snapshots, values: moved };
  return { ...readings, snapshots, power: reorder(readings.power), delivered: reorder(readings.delivered) };
}
