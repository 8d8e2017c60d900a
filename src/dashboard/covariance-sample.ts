import { coherencesOf } from '../calibration/evidence/covariance/data/coherences.js';
import type { Sums } from '../calibration/evidence/covariance/data/sums.js';
import { leadingPairs } from '../linalg/subspace.js';

const PARTS = 6;

/** Readings whose beam maps add up to a picture, each with its share of it. */
export interface Part {
  readonly readings: Float32Array;
  readonly share: number;
}

/** The leading eigenvectors of a covariance without its diagonal, so that the sensors' own noise does not fog the map. */
export function partsOfCovariance(sums: Sums): Part[] {
  const { values, power } = coherencesOf(sums);
  const sensors = power.length;
  const leading = leadingPairs(values, sensors, PARTS).filter(({ value }) => value > 0);
  const total = leading.reduce((sum, { value }) => sum + value, 0);
  return leading.map(({ value, vector: { re, im } }) => ({
    readings: Float32Array.from(
      { length: 2 * sensors },
      (_, at) => (at % 2 ? im : re)[at >> 1] * (Math.sqrt(power[at >> 1]) || Number.NaN),
    ),
    share: value / total,
  }));
}
