import { columnMoments } from '../../kernels/screen.js';
import { zeros } from '../../linalg/allocation.js';
import { type ComplexVector, copyVector, powers, zeroVector } from '../../linalg/complex.js';
import { below, divided, multiplied, where } from '../../linalg/entrywise.js';
import { clamp, largest } from '../../linalg/statistics.js';
import { plusMultiple } from '../../linalg/vectors.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import { type Readings, screenReadings } from './readings.js';
import { hasCommonSignal } from './structure.js';

/** The running mean remembers about this many readings, so that it follows a slow drift. */
const MEMORY = 2 ** 14;
/** A mean of fewer readings than this is mostly signal. */
const LEAST_READINGS = 16;

interface Moments {
  readonly mean: ComplexVector;
  readonly variances: Float64Array;
  readonly counts: Float64Array;
}

/**
 * Finds the constant that each channel adds, as direct-conversion receivers do, and takes it away. A source can be
 * constant too, as a tone at zero frequency is, so a new mean counts as an offset only while something else is heard.
 */
export class Offsets {
  /** In the samples' units; absent while there are none. */
  current: ComplexVector | undefined;
  /** The largest of them over the rest of its channel, as a ratio of powers. */
  strongest = 0;
  private readonly mean: ComplexVector;
  private readonly variances: Float64Array;
  private readonly counts: Float64Array;

  constructor(private readonly sensors: number) {
    this.mean = zeroVector(sensors);
    this.variances = new Float64Array(sensors);
    this.counts = new Float64Array(sensors);
  }

  /** Learns from a batch, and gives it screened and without the offsets. */
  remove(samples: Float32Array): { samples: Float32Array; readings: Readings } {
    const raw = { samples, readings: screenReadings(samples, this.sensors) };
    const { score, moved } = this.learn(raw.readings);
    // Once believed, it takes less to go on believing.
    const believed = this.current !== undefined && !moved;
    this.current = undefined;
    if (!(score > THRESHOLDS.offsetScore / (believed ? 2 : 1))) return raw;
    const centred = subtracted(samples, this.mean);
    const readings = screenReadings(centred, this.sensors);
    if (!believed && !(score * independentShare(readings) > THRESHOLDS.offsetScore && hasCommonSignal(readings)))
      return raw;
    this.current = copyVector(this.mean);
    return { samples: centred, readings };
  }

  /** Gives the largest mean's square over its variance, and whether this batch's mean differs from the earlier ones. */
  private learn({ snapshots, scale }: Readings): { score: number; moved: boolean } {
    const batch = momentsOf(columnMoments(snapshots), scale);
    const change = powers(plusMultiple(batch.mean, this.mean, -1));
    const moved = this.hasMoved(batch, change);
    this.pool(batch, change, moved);
    const ratios = this.ratios();
    this.strongest = largest(ratios);
    return { score: largest(multiplied(ratios, this.counts)), moved };
  }

  /** `change` is the squared distance of the batch's mean from the running one. */
  private hasMoved({ variances, counts }: Moments, change: Float64Array): boolean {
    for (let i = 0; i < counts.length; i++) {
      const chance = variances[i] * (1 / counts[i] + 1 / this.counts[i]);
      if (counts[i] >= LEAST_READINGS && change[i] > THRESHOLDS.offsetScore * chance) return true;
    }
    return false;
  }

  private pool(batch: Moments, change: Float64Array, afresh: boolean): void {
    const { mean, variances, counts } = this;
    for (let i = 0; i < counts.length; i++) {
      if (batch.counts[i] === 0) continue;
      counts[i] = Math.min(MEMORY, (afresh ? 0 : counts[i]) + batch.counts[i]);
      const share = Math.min(1, batch.counts[i] / counts[i]);
      mean.re[i] += share * (batch.mean.re[i] - mean.re[i]);
      mean.im[i] += share * (batch.mean.im[i] - mean.im[i]);
      variances[i] += share * (batch.variances[i] + (1 - share) * change[i] - variances[i]);
    }
  }

  /** Each mean's power over the rest of its channel. */
  private ratios(): Float64Array {
    const { mean, variances, counts } = this;
    return where(below(counts, LEAST_READINGS), zeros(counts.length), divided(powers(mean), variances));
  }
}

/** Turns the sums, in place, into moments in the samples' own units. */
function momentsOf(
  { sums: mean, energies: variances, counts }: ReturnType<typeof columnMoments>,
  scale: number,
): Moments {
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] === 0) continue;
    mean.re[i] /= counts[i] * scale;
    mean.im[i] /= counts[i] * scale;
    variances[i] = Math.max(0, variances[i] / counts[i] / scale ** 2 - mean.re[i] ** 2 - mean.im[i] ** 2);
  }
  return { mean, variances, counts };
}

/** What a reading is worth to a mean, if each has correlation rho with the next: (1 - rho) / (1 + rho). */
function independentShare({ snapshots: { values, stride } }: Readings): number {
  let [lagged, energy] = [0, 0];
  for (let at = 2 * stride; at < values.length; at++) {
    lagged += values[at] * values[at - 2 * stride];
    energy += values[at] ** 2;
  }
  const rho = clamp(lagged / energy, 0, 1);
  return (1 - rho) / (1 + rho);
}

/** Readings of exactly zero are absent, and stay so. */
export function subtracted(samples: Float32Array, { re, im }: ComplexVector): Float32Array {
  const centred = samples.slice();
  for (let at = 0, i = 0; at < samples.length; at += 2, i = (i + 1) % re.length) {
    if (samples[at] === 0 && samples[at + 1] === 0) continue;
    centred[at] -= re[i];
    centred[at + 1] -= im[i];
  }
  return centred;
}
