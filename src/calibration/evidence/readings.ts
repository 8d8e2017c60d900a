import { download, kernels, reserve, upload, view, withScratch } from '../../kernels/instance.js';
import { type Planes, pickVectors, strideOf } from '../../kernels/planes.js';
import { clamp, median, range, tabulate } from '../../linalg/statistics.js';

/** A reading this many octaves above both its sensor's usual level and its snapshot's is a spike. */
const SPIKE_OCTAVES = 4.5;
/** Noise never repeats a sensor's largest value this closely, this often; a limiter does. */
const CLIP_CLOSENESS = 1 - 1e-5;
const CLIP_REPEATS = 3;
/** The mean power of a complex Gaussian over its geometric mean, with the kernel's level offset taken out. */
const POWER_OVER_LEVEL = 1.78;

/** A batch made safe to compute with. */
export interface Readings {
  /** Scaled to a level near 1. Zero marks a reading that is missing, infinite, clipped or a spike. */
  readonly snapshots: Planes;
  /** What the samples were multiplied by. */
  readonly scale: number;
  /** Each sensor's typical power, after scaling; 0 if none of its readings are left. */
  readonly power: Float64Array;
  /** How many finite readings each sensor delivered, zeros included. */
  readonly delivered: Float64Array;
}

export function screenReadings(samples: Float32Array, sensors: number): Readings {
  const count = Math.floor(samples.length / (2 * sensors));
  const stride = strideOf(sensors);
  const plane = 4 * stride;
  const floats = 2 * stride * count;
  return withScratch(() => {
    const [readings, finite, levels, peaks] = [floats, stride, 2 * stride, 3 * stride].map(reserve);
    kernels.unpack(upload(samples), count, sensors, readings, finite);
    kernels.columnLevels(readings, count, plane, levels);
    if (kernels.maskOutliers(readings, readings, count, plane, levels, SPIKE_OCTAVES) > 0) {
      kernels.columnLevels(readings, count, plane, levels);
    }
    const level = download(levels, 2 * stride);
    const heard = range(sensors).filter((i) => level[stride + i] > 0);
    const octave = clamp(Math.round(median(heard.map((i) => level[i]))), -126, 126);
    kernels.scaleFloats(readings, 4 * floats, 2 ** -octave);
    kernels.findPeaks(readings, count, plane, CLIP_CLOSENESS, peaks);

    const snapshots = { count, length: sensors, stride, values: download(readings, floats) };
    const peak = download(peaks, 3 * stride);
    const power = new Float64Array(sensors).map((_, i) => {
      const repeats = peak[2 * stride + i];
      const present = level[stride + i];
      const left =
        present > 0 &&
        (repeats < CLIP_REPEATS || maskSaturated(snapshots, i, peak[i], peak[stride + i], repeats / present));
      return left ? POWER_OVER_LEVEL * 4 ** (level[i] - octave) : 0;
    });
    return { snapshots, scale: 2 ** -octave, power, delivered: new Float64Array(view(finite, sensors)) };
  });
}

/** Masks a sensor's clipped readings, or all of them if it is stuck at one value; returns whether any are left. */
function maskSaturated(
  { values, stride }: Planes,
  sensor: number,
  part: number,
  power: number,
  share: number,
): boolean {
  const present = range(values.length / (2 * stride))
    .map((t) => 2 * stride * t + sensor)
    .filter((at) => values[at] !== 0 || values[at + stride] !== 0);
  const stuck = present.every(
    (at) => values[at] === values[present[0]] && values[at + stride] === values[present[0] + stride],
  );
  // Coarse quantisers and constant envelopes sit at their peak most of the time, and are not faults.
  if (!stuck && share > 0.6) return true;
  for (const at of present) {
    const [re, im] = [values[at], values[at + stride]];
    if (Math.max(Math.abs(re), Math.abs(im)) > part || re * re + im * im > power) values[at] = values[at + stride] = 0;
  }
  return !stuck;
}

export function pickSnapshots(readings: Readings, indices: readonly number[]): Readings {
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
