import { pickVectors } from '../../../kernels/planes.js';
import { gramOf } from '../../../kernels/products.js';
import { range, subsample, tabulate } from '../../../linalg/statistics.js';
import type { Readings } from '../readings.js';
import { equalised } from './equalised.js';

const SEARCH_SNAPSHOTS = 256;
const BALANCE = { from: 768, each: 32 };

/** The snapshots that a search ends on and is judged by. */
export function searchSample(readings: Readings): Readings {
  return pickSnapshots(readings, subsample(loudest(readings, readings.snapshots.count), SEARCH_SNAPSHOTS));
}

/** The louder snapshots, from all over the batch. */
export function louderSample(readings: Readings, count: number): Readings {
  const louder = loudest(readings, Math.max(count, Math.ceil(readings.snapshots.count / 2)));
  return pickSnapshots(readings, subsample(louder, count));
}

/** Thins the snapshots that have many like them, so that a talker who goes on and on counts no more than the others. */
export function balancedSample(readings: Readings): Readings {
  const some = pickSnapshots(readings, subsample(loudest(readings, readings.snapshots.count), BALANCE.from));
  if (some.snapshots.count === 0) return some;
  const { values, stride } = gramOf(equalised(some));
  let owed = 0;
  const kept = range(some.snapshots.count).filter((t) => {
    let alike = 0;
    for (let at = 2 * stride * t; at < 2 * stride * t + some.snapshots.count; at++)
      alike += (values[at] ** 2 + values[at + stride] ** 2) ** 2;
    owed += Math.min(1, BALANCE.each / alike);
    if (owed < 1) return false;
    owed--;
    return true;
  });
  return pickSnapshots(some, kept);
}

function pickSnapshots(readings: Readings, indices: readonly number[]): Readings {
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

/** Each snapshot's power, with every sensor counted against its typical power. */
export function loudness({ snapshots: { count, length, stride, values }, power }: Readings): Float64Array {
  return tabulate(count, (t) => {
    let total = 0;
    for (let i = 0, at = 2 * stride * t; i < length; i++, at++) {
      if (power[i] > 0) total += (values[at] ** 2 + values[at + stride] ** 2) / power[i];
    }
    return total;
  });
}

/** The indices of the loudest snapshots, in time order. */
export function loudest(readings: Readings, count: number): number[] {
  const levels = loudness(readings);
  const ranked = range(levels.length)
    .filter((t) => levels[t] > 0)
    .sort((a, b) => levels[b] - levels[a]);
  return ranked.slice(0, count).sort((a, b) => a - b);
}
