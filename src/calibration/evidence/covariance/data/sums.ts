import { type ComplexVector, zeroVector } from '../../../../linalg/complex.js';
import { pairsOf, rowSums } from '../../../../linalg/pairs.js';
import { combine } from '../../../../linalg/real.js';
import { range } from '../../../../linalg/statistics.js';
import type { CovarianceBatch } from '../../../types.js';

/** Products of readings, summed over some snapshots. */
export interface Sums {
  /** Of z_i conj(z_j), for each pair, and how many went into each. */
  readonly cross: ComplexVector;
  readonly counts: Float64Array;
  /** The same for each sensor's |z|^2. */
  readonly energy: Float64Array;
  readonly energyCounts: Float64Array;
  /** Above 0 for each sensor that gave anything finite, zeros included. */
  readonly delivered: Float64Array;
  /** Their number. If it is not `counted`, an integration stands for one. */
  readonly snapshots: number;
  readonly counted: boolean;
}

/** Entries that are not finite, exactly zero, or larger than their sensors' powers allow are flagged. */
export function sumsOfCovariance({ upperTriangle, snapshots }: CovarianceBatch, sensors: number): Sums {
  const weight = snapshots || 1;
  const sums = { ...zeroSums(sensors), snapshots: weight, counted: weight > 1 };
  const startOf = (i: number): number => i * (2 * sensors - i + 1);
  const powers = range(sensors).map((i) => upperTriangle[startOf(i)]);
  const limits = powers.map((power) => (power > 0 && power < Infinity ? power : Infinity));
  const finite = new Float64Array(sums.counts.length);
  for (let i = 0, p = 0; i < sensors; i++) {
    if (limits[i] < Infinity) [sums.energy[i], sums.energyCounts[i]] = [weight * powers[i], weight];
    for (let j = i + 1, at = startOf(i) + 2; j < sensors; j++, p++, at += 2) {
      const power = upperTriangle[at] ** 2 + upperTriangle[at + 1] ** 2;
      finite[p] = Number(Number.isFinite(power));
      // Rounding, and entries that were averaged over different snapshots, may pass the bound a little.
      if (!(power > 0 && power < 2 * limits[i] * limits[j])) continue;
      sums.cross.re[p] = weight * upperTriangle[at];
      sums.cross.im[p] = weight * upperTriangle[at + 1];
      sums.counts[p] = weight;
    }
  }
  return { ...sums, delivered: rowSums(pairsOf(sensors), finite) };
}

/** Which sensors deliver is as the last of the parts has it. */
export function addSums(parts: readonly Sums[]): Sums {
  if (parts.length === 1) return parts[0];
  const ones = parts.map(() => 1);
  const total = (pick: (part: Sums) => Float64Array): Float64Array =>
    combine(parts.map(pick), ones, pick(parts[0]).length);
  return {
    cross: { re: total(({ cross }) => cross.re), im: total(({ cross }) => cross.im) },
    counts: total(({ counts }) => counts),
    energy: total(({ energy }) => energy),
    energyCounts: total(({ energyCounts }) => energyCounts),
    delivered: parts[parts.length - 1].delivered,
    snapshots: parts.reduce((count, { snapshots }) => count + snapshots, 0),
    counted: parts.every(({ counted }) => counted),
  };
}

export function zeroSums(sensors: number): Pick<Sums, 'cross' | 'counts' | 'energy' | 'energyCounts'> {
  const { count } = pairsOf(sensors);
  return {
    cross: zeroVector(count),
    counts: new Float64Array(count),
    energy: new Float64Array(sensors),
    energyCounts: new Float64Array(sensors),
  };
}
