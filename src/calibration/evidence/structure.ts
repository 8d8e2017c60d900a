// What snapshots show whatever the gains and the geometry.

import { gramOf } from '../../kernels/products.js';
import { type ComplexVector, magnitudes } from '../../linalg/complex.js';
import { dot, positiveIndices } from '../../linalg/real.js';
import { deviation, mean, median, subsample, sum } from '../../linalg/statistics.js';
import { equalised, loudest, loudness } from './equalised.js';
import type { Readings } from './readings.js';

/** Snapshots that are compared with one another. */
const COMPARED = 128;
/** Standard errors by which a statistic must pass what independent noise gives it. */
const CLEARLY = 6;
/** Sources with less than this share of the power seldom stand out in one snapshot. */
const FAINT_SHARE = 0.25;

/** The mean of |a^H b|^2 over pairs of different unit vectors. */
export function meanCoherence(units: readonly ComplexVector[]): number {
  const some = subsample(units, COMPARED);
  if (some.length < 2) return 0;
  const gram = new Float64Array(gramOf(some).values);
  return (dot(gram, gram) - some.length) / (some.length * (some.length - 1));
}

/** Whether unit vectors that have this many dimensions are more alike than independent noise would be. */
export function areAlike(units: readonly ComplexVector[], dimensions: number): boolean {
  return dimensions * meanCoherence(units) - 1 > 0.05 + CLEARLY / Math.min(COMPARED, units.length);
}

/** Whether the sensors hear anything in common: they are correlated, at least when loud, or swell and fade together. */
export function hasCommonSignal(readings: Readings): boolean {
  const sensors = positiveIndices(readings.power).length;
  const snapshots = equalised(readings);
  const levels = loudness(readings);
  const peaks = loudest(readings, Math.max(8, snapshots.length / 16)).map((t) => snapshots[t]);
  // The sum of n independent readings' powers has a relative spread of 1 / sqrt(n).
  const swell = deviation(levels) / mean(levels);
  const together = median(peaks.map((snapshot) => sum(magnitudes(snapshot)) ** 2)) > 0.6 * sensors;
  return (
    areAlike(snapshots, sensors) ||
    areAlike(peaks, sensors) ||
    (together && swell * Math.sqrt(sensors) > 1.5 + CLEARLY / Math.sqrt(levels.length))
  );
}

/** Whether the readings are mostly independent noise: they neither swell together, nor keep a steady level, nor look alike. */
export function isFaint(readings: Readings): boolean {
  const sensors = positiveIndices(readings.power).length;
  const levels = loudness(readings);
  // One Gaussian source with a share s of the power gives both of these an excess of about s^2.
  const swell = (deviation(levels) / mean(levels)) ** 2;
  const likeness = meanCoherence(equalised(readings));
  return swell > 0.5 / sensors && Math.max(swell, likeness) - 1 / sensors < FAINT_SHARE ** 2;
}
