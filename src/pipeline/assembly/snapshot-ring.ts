import type { SnapshotBlock } from '../../wire/snapshot-block.js';

/** Consecutive snapshots that each hold at least one reading. */
export interface Stretch {
  readonly position: number;
  readonly samples: Float32Array;
  readonly timeUnixNano: bigint;
  /** How many of them lack a sensor. */
  readonly incomplete: number;
}

/** A circular buffer of snapshots that are being filled in, addressed by position on the clock. */
export class SnapshotRing {
  private readonly samples: Float32Array;
  private readonly filled: Uint8Array;
  private readonly readings: Uint32Array;
  private readonly times: BigUint64Array;

  constructor(
    private readonly sensors: number,
    readonly rows: number,
  ) {
    this.samples = new Float32Array(2 * sensors * rows).fill(Number.NaN);
    this.filled = new Uint8Array(sensors * rows);
    this.readings = new Uint32Array(rows);
    this.times = new BigUint64Array(rows);
  }

  /** A ring of more rows with the same contents, which start at `head`. */
  grown(rows: number, head: number): SnapshotRing {
    const { sensors } = this;
    const ring = new SnapshotRing(sensors, rows);
    for (let position = head; position < head + this.rows; position++) {
      const from = position % this.rows;
      const to = position % rows;
      if (this.readings[from] === 0) continue;
      ring.samples.set(this.samples.subarray(2 * sensors * from, 2 * sensors * (from + 1)), 2 * sensors * to);
      ring.filled.set(this.filled.subarray(sensors * from, sensors * (from + 1)), sensors * to);
      ring.readings[to] = this.readings[from];
      ring.times[to] = this.times[from];
    }
    return ring;
  }

  has(position: number, sensor: number): boolean {
    return this.filled[(position % this.rows) * this.sensors + sensor] === 1;
  }

  /** Stores what lies at or after `head` of a block that starts at `first`, and counts the readings that were new. */
  write(block: SnapshotBlock, columns: readonly number[], first: number, head: number): number {
    const { samples, filled, readings, sensors } = this;
    const source = block.samples;
    let added = 0;
    if (first >= head && block.timeUnixNano !== 0n) this.times[first % this.rows] = block.timeUnixNano;
    let position = Math.max(first, head);
    for (let at = 2 * columns.length * (position - first); at < source.length; position++) {
      const row = position % this.rows;
      for (let column = 0; column < columns.length; column++, at += 2) {
        const cell = row * sensors + columns[column];
        if (filled[cell] === 1) continue;
        filled[cell] = 1;
        samples[2 * cell] = source[at];
        samples[2 * cell + 1] = source[at + 1];
        readings[row]++;
        added++;
      }
    }
    return added;
  }

  /** Empties positions `from` up to `to`, and returns those that hold anything. */
  take(from: number, to: number): Stretch[] {
    const stretches: Stretch[] = [];
    for (let position = from; position < to; ) {
      const start = position % this.rows;
      const limit = Math.min(this.rows, start + to - position);
      let end = start;
      while (end < limit && this.readings[end] > 0) end++;
      if (end > start) stretches.push(this.cut(position, start, end));
      position += Math.max(1, end - start);
    }
    return stretches;
  }

  private cut(position: number, start: number, end: number): Stretch {
    const { sensors } = this;
    const samples = this.samples.slice(2 * sensors * start, 2 * sensors * end);
    const timeUnixNano = this.times[start];
    let incomplete = 0;
    for (let row = start; row < end; row++) if (this.readings[row] < sensors) incomplete++;
    this.samples.fill(Number.NaN, 2 * sensors * start, 2 * sensors * end);
    this.filled.fill(0, sensors * start, sensors * end);
    this.readings.fill(0, start, end);
    this.times.fill(0n, start, end);
    return { position, samples, timeUnixNano, incomplete };
  }
}
