import { leadingVector } from '../../kernels/leading-vector.js';
import { vectorAt } from '../../kernels/planes.js';
import { gramOf } from '../../kernels/products.js';
import { type ComplexVector, conjugate, normalised, scaled, transposed } from '../../linalg/complex.js';
import { range, sum, tabulate } from '../../linalg/statistics.js';
import type { Readings } from './readings.js';

const POWER_STEPS = 25;

/** The snapshots with every sensor at the same power, each scaled to length 1. */
export function equalised({ snapshots, power }: Readings): ComplexVector[] {
  const inverse = power.map((value) => (value > 0 ? 1 / Math.sqrt(value) : 0));
  return range(snapshots.count).map((t) => normalised(scaled(vectorAt(snapshots, t), inverse)));
}

/** The unit vector that the snapshots, each with its weight, lie along most. */
export function principalVector(snapshots: readonly ComplexVector[], weights?: Float64Array): ComplexVector {
  const { length } = snapshots[0].re;
  const total = weights ? sum(weights) || 1 : 1;
  const histories = transposed(
    snapshots.map((snapshot, t) => (weights ? scaled(snapshot, Math.sqrt(weights[t] / total)) : snapshot)),
  );
  const covariance = gramOf(histories);
  // Its vector k is column k of the covariance, conjugated.
  return leadingVector(
    range(length).map((k) => conjugate(vectorAt(covariance, k))),
    POWER_STEPS,
  );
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
