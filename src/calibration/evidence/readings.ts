import type { Planes } from '../../kernels/planes.js';
import { unpackSamples } from '../../kernels/screen.js';
import { copyOf, zeros } from '../../linalg/allocation.js';
import { added, atLeast, divided, exponentials, multiple, shifted, where } from '../../linalg/entrywise.js';
import { positiveIndices } from '../../linalg/real.js';
import { median, range, sum } from '../../linalg/statistics.js';

/** A reading this many octaves above both its sensor's usual level and its snapshot's is a spike. */
const SPIKE_OCTAVES = 4.5;
/** Noise never repeats a sensor's largest value this closely, this often; a limiter does. */
const CLIP_CLOSENESS = 1 - 1e-5;
const CLIP_REPEATS = 3;
/** One-bit readings, and those that keep only their phase, are at their peak more often than this. */
const ALWAYS_AT_PEAK = 0.98;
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
  /** The share of the readings that were infinite, or at the full scale of a sensor that reaches it now and then. */
  readonly clippedShare: number;
  /** The same for each sensor. */
  readonly clipped: Float64Array;
}

export function screenReadings(samples: Float32Array, sensors: number): Readings {
  const { snapshots, octave, levels, present, finite, peakParts, peakPowers, atPeak } = unpackSamples(
    samples,
    sensors,
    SPIKE_OCTAVES,
    CLIP_CLOSENESS,
  );
  const levelPowers = multiple(exponentials(multiple(shifted(levels, -octave), Math.log(4))), POWER_OVER_LEVEL);
  const power = where(present, levelPowers, zeros(sensors));
  const infinite = 2 * sum(finite) < samples.length ? countInfinite(samples, sensors) : zeros(sensors);
  const [lost, all] = [copyOf(infinite), added(present, infinite)];
  for (const i of positiveIndices(shifted(atPeak, 1 - CLIP_REPEATS))) {
    if (!maskSaturated(snapshots, i, peakParts[i], peakPowers[i], atPeak[i] / present[i])) power[i] = 0;
    if (atPeak[i] < ALWAYS_AT_PEAK * present[i]) lost[i] += atPeak[i];
  }
  const clipped = divided(lost, atLeast(all, 1));
  return { snapshots, scale: 2 ** -octave, power, delivered: finite, clipped, clippedShare: sum(lost) / sum(all) || 0 };
}

function countInfinite(samples: Float32Array, sensors: number): Float64Array {
  const counts = zeros(sensors);
  for (let at = 0; at < samples.length; at += 2) if (Math.abs(samples[at]) === Infinity) counts[(at / 2) % sensors]++;
  return counts;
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

export function joinSamples(parts: readonly Float32Array[]): Float32Array {
  const joined = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** The median sensor's typical power, in the samples' own units. */
export function powerOf({ power, scale }: Readings): number {
  return median(power) / scale ** 2;
}
