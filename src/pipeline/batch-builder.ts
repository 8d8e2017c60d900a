import type { SnapshotBatch } from '../calibration/types.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';

const FIRST_CAPACITY = 1024;

/** Cuts one band's whole snapshots into batches. Each batch owns its buffers. */
export class BatchBuilder {
  private count = 0;
  private samples = new Float32Array(0);
  private sequences = new BigUint64Array(0);
  private run = 0;

  constructor(
    private readonly size: number,
    private readonly sensors: number,
  ) {}

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** The batches that this block fills. A clock restart ends a batch too, so that its sequence numbers always rise. */
  add(block: SnapshotBlock): SnapshotBatch[] {
    const restarted =
      !this.isEmpty && (block.run !== this.run || block.firstSequence <= this.sequences[this.count - 1]);
    const batches = restarted ? [this.take()] : [];
    this.run = block.run;
    const width = 2 * this.sensors;
    const rows = block.samples.length / width;
    for (let row = 0; row < rows; ) {
      const taken = Math.min(rows - row, this.size - this.count);
      this.append(block.samples.subarray(row * width, (row + taken) * width), taken);
      numberFrom(block.firstSequence + BigInt(row), this.sequences.subarray(this.count, this.count + taken));
      this.count += taken;
      row += taken;
      if (this.count === this.size) batches.push(this.take());
    }
    return batches;
  }

  take(): SnapshotBatch {
    const { count, samples, sequences } = this;
    this.count = 0;
    this.samples = new Float32Array(0);
    this.sequences = new BigUint64Array(0);
    if (count === sequences.length) return { samples, sequences };
    return { samples: samples.slice(0, 2 * this.sensors * count), sequences: sequences.slice(0, count) };
  }

  /** A whole batch at once is copied into memory that need not be cleared first. */
  private append(samples: Float32Array, rows: number): void {
    if (rows === this.size) {
      this.samples = new Float32Array(samples);
      this.sequences = new BigUint64Array(rows);
      return;
    }
    this.reserve(this.count + rows);
    this.samples.set(samples, 2 * this.sensors * this.count);
  }

  /** Grows by doubling, so that a large batch size costs nothing when batches end by time. */
  private reserve(rows: number): void {
    if (rows <= this.sequences.length) return;
    const capacity = Math.min(this.size, Math.max(2 * rows, FIRST_CAPACITY));
    const { samples, sequences } = this;
    this.samples = new Float32Array(2 * this.sensors * capacity);
    this.sequences = new BigUint64Array(capacity);
    this.samples.set(samples);
    this.sequences.set(sequences);
  }
}

/** Writes first, first + 1, ... as little-endian halves, which allocates no bigint for each snapshot. */
function numberFrom(first: bigint, sequences: BigUint64Array): void {
  const halves = new Uint32Array(sequences.buffer, sequences.byteOffset, 2 * sequences.length);
  const low = Number(BigInt.asUintN(32, first));
  const high = Number(first >> 32n);
  for (let i = 0; i < sequences.length; i++) {
    halves[2 * i] = low + i;
    halves[2 * i + 1] = low + i < 2 ** 32 ? high : high + 1;
  }
}
