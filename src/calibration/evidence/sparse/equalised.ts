import { leadingVector } from '../../../kernels/leading-vector.js';
import { vectorAt } from '../../../kernels/planes.js';
import { gramOf } from '../../../kernels/products.js';
import { type ComplexVector, conjugate, normalised, scaled, transposed } from '../../../linalg/complex.js';
import { range, sum } from '../../../linalg/statistics.js';
import type { Readings } from '../readings.js';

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
