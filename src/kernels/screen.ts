import type { ComplexVector } from '../linalg/complex.js';
import { positiveIndices } from '../linalg/real.js';
import { clamp, medianAmong } from '../linalg/statistics.js';
import { kernels } from './instance.js';
import { download, downloadDoubles, downloadPlanes, reserve, upload, withScratch } from './memory.js';
import { type Planes, strideOf } from './planes.js';

/** A batch's samples as planes, with what is needed to find its faults. Each list has one entry a sensor. */
export interface Unpacked {
  /** Divided by 2^octave. Zero marks a reading that is not finite, or a spike. */
  readonly snapshots: Planes;
  readonly octave: number;
  /** The mean of log2 |reading| before that division, and how many readings it is of. */
  readonly levels: Float64Array;
  readonly present: Float64Array;
  readonly finite: Float64Array;
  /** Just under the largest part and the largest power, and how many readings pass either. */
  readonly peakParts: Float64Array;
  readonly peakPowers: Float64Array;
  readonly atPeak: Float64Array;
}

/** A spike lies `spikeOctaves` above its sensor's level and its snapshot's. `closeness` says how near a peak counts. */
export function unpackSamples(
  samples: Float32Array,
  sensors: number,
  spikeOctaves: number,
  closeness: number,
): Unpacked {
  const count = Math.floor(samples.length / (2 * sensors));
  const stride = strideOf(sensors);
  const plane = 4 * stride;
  const floats = 2 * stride * count;
  return withScratch(() => {
    const readings = reserve(floats);
    const [finite, sums, peaks] = [stride, 2 * stride, 3 * stride].map(reserve);
    kernels.unpack(upload(samples), count, sensors, readings, finite);
    if (kernels.columnLevels(readings, count, plane, sums) > spikeOctaves) {
      kernels.maskOutliers(readings, readings, count, plane, sums, spikeOctaves);
      kernels.columnLevels(readings, count, plane, sums);
    }
    const [levels, present] = downloadPlanes(sums, 2, sensors);
    const octave = clamp(Math.round(medianAmong(levels, positiveIndices(present))), -126, 126);
    kernels.scaleFloats(readings, 4 * floats, 2 ** -octave);
    kernels.findPeaks(readings, count, plane, closeness, peaks);
    const [peakParts, peakPowers, atPeak] = downloadPlanes(peaks, 3, sensors);
    return {
      snapshots: { count, length: sensors, stride, values: download(readings, floats) },
      octave,
      levels,
      present,
      finite: downloadDoubles(finite, sensors),
      peakParts,
      peakPowers,
      atPeak,
    };
  });
}

/** For each sensor, over the readings that are present: their sum, the sum of their powers, and their number. */
export function columnMoments(snapshots: Planes): {
  sums: ComplexVector;
  energies: Float64Array;
  counts: Float64Array;
} {
  const { count, length, stride } = snapshots;
  return withScratch(() => {
    const out = reserve(4 * stride);
    kernels.columnMoments(upload(snapshots.values), count, 4 * stride, out);
    const [re, im, energies, counts] = downloadPlanes(out, 4, length);
    return { sums: { re, im }, energies, counts };
  });
}
