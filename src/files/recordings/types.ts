import type { Precision, Samples } from '../npy/header.js';
import type { BlockOptions } from '../npy/reader.js';

/** What a recording must hold to be one of this array. */
export interface SnapshotLayout {
  readonly sensorIds: readonly string[];
  readonly bands: number;
  /** Of each band, for a CSV file with a frequency column. */
  readonly frequencies?: readonly number[];
}

/** A .npy or CSV recording, in its own precision and units. */
export interface SnapshotFile {
  /** Unknown for CSV. */
  readonly snapshots?: number;
  /** The shape of one snapshot: [sensors] or [bands, sensors]. */
  readonly rowShape: readonly number[];
  readonly complex: boolean;
  readonly precision: Precision;
  /** Runs of `size` snapshots, the last perhaps shorter: re, im by snapshot, then band, then sensor. */
  blocks(size: number, options?: BlockOptions): AsyncGenerator<Samples>;
}

/** Samples of every channel, in time. */
export interface SampleFile {
  readonly channels: number;
  readonly sampleRate: number;
  /** Samples in each channel. */
  readonly length: number;
  /** The magnitude from which a sample counts as clipped, where full scale is 1. */
  readonly clipLevel: number;
  /** The samples from the start, channels interleaved, with full scale at 1. Each block is the caller's to keep. */
  blocks(): AsyncGenerator<Float32Array>;
}
