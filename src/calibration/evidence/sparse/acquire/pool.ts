import { joinSamples, type Readings, screenReadings } from '../../readings.js';
import { testedSnapshots, variedSnapshots } from '../select.js';

/** A snapshot is forgotten when both this many batches and this many snapshots have come after it. */
const MEMORY = { batches: 16, snapshots: 2 ** 15 };

interface Kept {
  readonly row: Float32Array;
  readonly batch: number;
  readonly snapshot: number;
}

/** A bounded, varied sample of all the snapshots since the last lock. Sources that take turns test the model only together. */
export class Pool {
  private kept: Kept[] = [];
  private batches = 0;
  private snapshots = 0;
  private readonly capacity: number;

  constructor(private readonly sensors: number) {
    this.capacity = testedSnapshots(sensors);
  }

  /** Whether it holds more than the latest batch. */
  get isOlderThanLatest(): boolean {
    return this.kept.length > 0 && this.kept[0].batch < this.batches;
  }

  add(samples: Float32Array, readings: Readings): void {
    const width = 2 * this.sensors;
    const batch = ++this.batches;
    this.snapshots += readings.snapshots.count;
    const snapshot = this.snapshots;
    const recent = (kept: Kept): boolean =>
      batch - kept.batch < MEMORY.batches || snapshot - kept.snapshot < MEMORY.snapshots;
    const added = variedSnapshots(readings, this.capacity).map((t) => ({
      row: samples.slice(t * width, (t + 1) * width),
      batch,
      snapshot,
    }));
    this.kept = [...this.kept.filter(recent), ...added];
    if (this.kept.length > 3 * this.capacity) this.thin();
  }

  /** What the lock test is to be given. */
  sample(): Readings {
    this.thin();
    return this.readings();
  }

  clear(): void {
    this.kept = [];
  }

  private readings(): Readings {
    return screenReadings(joinSamples(this.kept.map(({ row }) => row)), this.sensors);
  }

  private thin(): void {
    if (this.kept.length > this.capacity)
      this.kept = variedSnapshots(this.readings(), this.capacity).map((t) => this.kept[t]);
  }
}
