import { vectorAt } from '../../../../kernels/planes.js';
import {
  conjugate,
  normalised,
  over,
  powers,
  projection,
  scaled,
  squaredNorm,
  times,
  zeroVector,
} from '../../../../linalg/complex.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { clamp, deviation, mean, sum } from '../../../../linalg/statistics.js';
import { addMultiple, plusMultiple } from '../../../../linalg/vectors.js';
import { studentEvidence } from '../../../checks/check.js';
import type { BatchFit } from '../fit/batch-fit.js';
import type { HeldOut } from './held-out.js';

/**
 * Each snapshot's weight as evidence. What is left of a snapshot besides its strongest source is noise, which is new
 * each time, and errors of that direction, which are not. So n snapshots of a direction count as
 * n sum|r|^2 / |sum r|^2: as n if they are independent, and as one if they all err alike.
 */
export function independence({ readings, solution, fit }: BatchFit, { directions, atomOf }: HeldOut): Float64Array {
  const weights = new Float64Array(readings.snapshots.count).fill(1);
  const roots = fit.weights.map(Math.sqrt);
  for (const snapshots of directions) {
    const total = zeroVector(roots.length);
    let energy = 0;
    for (const t of snapshots) {
      const reading = over(vectorAt(readings.snapshots, t), solution.gains);
      const present = powers(reading).map((power, i) => (power > 0 ? roots[i] : 0));
      const weighted = normalised(scaled(reading, present));
      const wave = projection(weighted, scaled(atomOf(t), present));
      const error = times(plusMultiple(weighted, wave, -1), conjugate(wave));
      addMultiple(total, error, 1);
      energy += squaredNorm(error);
    }
    const weight = clamp(energy / squaredNorm(total) || 1, 1 / snapshots.length, 1);
    for (const t of snapshots) weights[t] = weight;
  }
  return weights;
}

/**
 * Nats by which one explanation leads another, from their evidence in each snapshot: the weighted sum of the
 * differences, but no more than the differences' own scatter allows.
 */
export function leadOf(ours: Float64Array, theirs: Float64Array, weights: Float64Array): number {
  const counted = positiveIndices(weights);
  const differences = counted.map((t) => ours[t] - theirs[t]);
  const total = sum(counted.map((t, k) => weights[t] * differences[k]));
  const standardError = deviation(differences) / Math.sqrt(counted.length);
  return Math.min(total, studentEvidence(mean(differences) / standardError, counted.length - 1));
}
