import type { SnapshotBatch } from '../../../types.js';
import { loudest, type Readings } from '../../readings.js';

/** An anchor request may reach this many snapshots back. */
const HISTORY_SNAPSHOTS = 1024;
const POOL = { batches: 16, snapshotsEach: 32 };

export function joinSamples(parts: readonly Float32Array[]): Float32Array {
  const joined = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** The latest batches, whole. */
export class History {
  readonly batches: SnapshotBatch[] = [];
  private snapshots = 0;

  add(batch: SnapshotBatch): void {
    this.snapshots += batch.sequences.length;
    this.batches.push(batch);
    while (this.snapshots - this.batches[0].sequences.length >= HISTORY_SNAPSHOTS) {
      this.snapshots -= this.batches[0].sequences.length;
      this.batches.shift();
    }
  }
}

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
