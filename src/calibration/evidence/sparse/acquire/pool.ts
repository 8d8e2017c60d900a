import type { Readings } from '../../readings.js';
import { joinSamples } from '../../readings.js';
import { loudest } from '../select.js';

const POOL = { batches: 16, snapshotsEach: 32 };

/** The loudest snapshots of the batches that failed to lock. Sources that take turns test the model only together. */
export class Pool {
  private parts: Float32Array[] = [];

  get batches(): number {
    return this.parts.length;
  }

  get samples(): Float32Array {
    return joinSamples(this.parts);
  }

  add(samples: Float32Array, readings: Readings): void {
    const width = 2 * readings.snapshots.length;
    const rows = loudest(readings, POOL.snapshotsEach).map((t) => samples.subarray(t * width, (t + 1) * width));
    if (rows.length > 0) this.parts = [...this.parts.slice(1 - POOL.batches), joinSamples(rows)];
  }

  clear(): void {
    this.parts = [];
  }
}
