import { type ComplexVector, inner, normalised, scaled, zeroVector } from '../../linalg/complex.js';
import { leadingVector } from '../../linalg/leading-vector.js';
import { vectorAt } from '../../linalg/planes.js';
import { range } from '../../linalg/statistics.js';
import type { Readings } from '../readings.js';

/** The snapshots with every sensor at the same power, each scaled to length 1. */
export function equalised({ snapshots, power }: Readings): ComplexVector[] {
  const inverse = power.map((value) => (value > 0 ? 1 / Math.sqrt(value) : 0));
  return range(snapshots.count).map((t) => normalised(scaled(vectorAt(snapshots, t), inverse)));
}

/** The unit vector that the snapshots, each with its weight, lie along most. */
export function principalLook(snapshots: readonly ComplexVector[], weights?: Float64Array): ComplexVector {
  const length = snapshots[0].re.length;
  const covarianceTimes = (vector: ComplexVector): ComplexVector => {
    const total = zeroVector(length);
    for (const [t, snapshot] of snapshots.entries()) {
      const [re, im] = inner(snapshot, vector);
      const weight = weights?.[t] ?? 1;
      for (let i = 0; i < length; i++) {
        total.re[i] += weight * (re * snapshot.re[i] - im * snapshot.im[i]);
        total.im[i] += weight * (re * snapshot.im[i] + im * snapshot.re[i]);
      }
    }
    return total;
  };
  return leadingVector(length, covarianceTimes, 25);
}
