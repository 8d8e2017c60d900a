import type { SnapshotBlock } from '../../wire/snapshot-block.js';

const PAGE_READINGS = 4096;

/** Consecutive snapshots that each hold at least one reading. */
export interface Stretch {
  readonly position: number;
  readonly samples: Float32Array;
  readonly timeUnixNano: bigint;
  /** How many of them lack a sensor. */
  readonly incomplete: number;
}

interface Page {
  readonly samples: Float32Array;
  readonly filled: Uint8Array;
  /** For each row. */
  readonly readings: Uint32Array;
  readonly times: BigUint64Array;
}

/**
 * Snapshots that are being filled in, addressed by position on the clock. They lie in small pages of one size, so
 * memory follows what is waiting, and a burst leaves no large buffer or fragmented heap behind.
 */
export class PendingSnapshots {
  private readonly pages = new Map<number, Page>();
  private readonly rows: number;
  private spare: Page | undefined;

  constructor(private readonly sensors: number) {
    this.rows = Math.ceil(PAGE_READINGS / sensors);
  }

  /** The first position from `from` on that lacks this sensor's reading. */
  firstHole(from: number, sensor: number): number {
    const { rows, sensors } = this;
    for (let index = Math.floor(from / rows), row = from % rows; ; index++, row = 0) {
      const filled = this.pages.get(index)?.filled;
      while (row < rows && filled?.[row * sensors + sensor] === 1) row++;
      if (row < rows) return index * rows + row;
    }
  }

  /** Stores what lies at or after `head` of a block that starts at `first`, and counts the readings that were new. */
  write(block: SnapshotBlock, columns: readonly number[], first: number, head: number): number {
    const { rows, sensors } = this;
    const source = block.samples;
    const start = Math.max(first, head);
    let added = 0;
    let at = 2 * columns.length * (start - first);
    for (let index = Math.floor(start / rows), row = start % rows; at < source.length; index++, row = 0) {
      const { samples, filled, readings, times } = this.open(index);
      if (at === 0 && block.timeUnixNano !== 0n) times[row] = block.timeUnixNano;
      for (; row < rows && at < source.length; row++) {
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
    }
    return added;
  }

  /** Empties positions `from` up to `to`, and returns those that hold anything. Nothing may lie before `from`. */
  take(from: number, to: number): Stretch[] {
    const { rows } = this;
    const stretches: Stretch[] = [];
    for (let index = Math.floor(from / rows); index * rows < to; index++) {
      const page = this.pages.get(index);
      if (!page) continue;
      const limit = Math.min(rows, to - index * rows);
      for (let start = Math.max(0, from - index * rows); start < limit; ) {
        let end = start;
        while (end < limit && page.readings[end] > 0) end++;
        if (end > start) stretches.push({ position: index * rows + start, ...this.cut(page, start, end) });
        start = end + 1;
      }
      if (page.readings.subarray(limit).some((count) => count > 0)) continue;
      this.pages.delete(index);
      this.spare = page;
    }
    return stretches;
  }

  private open(index: number): Page {
    const known = this.pages.get(index);
    if (known) return known;
    const { rows, sensors } = this;
    const page = this.spare ?? {
      samples: new Float32Array(2 * sensors * rows).fill(Number.NaN),
      filled: new Uint8Array(sensors * rows),
      readings: new Uint32Array(rows),
      times: new BigUint64Array(rows),
    };
    this.spare = undefined;
    this.pages.set(index, page);
    return page;
  }

  private cut(page: Page, start: number, end: number): Omit<Stretch, 'position'> {
    const { sensors } = this;
    const samples = page.samples.slice(2 * sensors * start, 2 * sensors * end);
    const timeUnixNano = page.times[start];
    let incomplete = 0;
    for (let row = start; row < end; row++) if (page.readings[row] < sensors) incomplete++;
    page.samples.fill(Number.NaN, 2 * sensors * start, 2 * sensors * end);
    page.filled.fill(0, sensors * start, sensors * end);
    page.readings.fill(0, start, end);
    page.times.fill(0n, start, end);
    return { samples, timeUnixNano, incomplete };
  }
}
