import type { CovarianceBatch, SnapshotBatch } from '../src/calibration/types.js';

/** Averages z z^H over one band's snapshots. An entry with no finite readings is NaN. */
export class Correlator {
  private readonly sums: Float64Array;
  private readonly counts: Float64Array;
  private firstSequence = 0n;
  /** In the integration so far. */
  snapshots = 0;

  constructor(private readonly sensors: number) {
    this.sums = new Float64Array(sensors * (sensors + 1));
    this.counts = new Float64Array(this.sums.length / 2);
  }

  add({ sequences, samples }: SnapshotBatch): this {
    const { sensors, sums, counts } = this;
    if (this.snapshots === 0) this.firstSequence = sequences[0];
    this.snapshots += sequences.length;
    for (let row = 0; row < samples.length; row += 2 * sensors) {
      for (let i = row, entry = 0; i < row + 2 * sensors; i += 2) {
        for (let j = i; j < row + 2 * sensors; j += 2, entry++) {
          const re = samples[i] * samples[j] + samples[i + 1] * samples[j + 1];
          if (!Number.isFinite(re)) continue;
          sums[2 * entry] += re;
          sums[2 * entry + 1] += samples[i + 1] * samples[j] - samples[i] * samples[j + 1];
          counts[entry]++;
        }
      }
    }
    return this;
  }

  /** Ends the integration, and starts the next. */
  take(): CovarianceBatch {
    const { firstSequence, snapshots, sums, counts } = this;
    const upperTriangle = Float32Array.from(sums, (total, at) => total / counts[at >> 1]);
    sums.fill(0);
    counts.fill(0);
    this.snapshots = 0;
    return { firstSequence, snapshots, upperTriangle };
  }
}

/** The covariance of one block. */
export function covarianceOf(block: SnapshotBatch): CovarianceBatch {
  return new Correlator(block.samples.length / (2 * block.sequences.length)).add(block).take();
}

/** re, im of every entry, row by row. */
export function fullMatrix({ upperTriangle }: Pick<CovarianceBatch, 'upperTriangle'>, sensors: number): Float32Array {
  const matrix = new Float32Array(2 * sensors * sensors);
  for (let i = 0, at = 0; i < sensors; i++) {
    for (let j = i; j < sensors; j++, at += 2) {
      matrix.set([upperTriangle[at], -upperTriangle[at + 1]], 2 * (j * sensors + i));
      matrix.set([upperTriangle[at], upperTriangle[at + 1]], 2 * (i * sensors + j));
    }
  }
  return matrix;
}
