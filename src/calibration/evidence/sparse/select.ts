import { gramOf } from '../../../kernels/products.js';
import { range, subsample } from '../../../linalg/statistics.js';
import { loudest, pickSnapshots, type Readings } from '../readings.js';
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
