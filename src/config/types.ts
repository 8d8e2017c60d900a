import type { BandSetup } from '../calibration/types.js';
import type { Geometry } from '../files/geometry/types.js';
import type { RecoveryMethod } from '../recovery/methods/names.js';
import type { Settings } from './schema.js';
import type { Shard } from './shard.js';

/** One array, with its files read and its defaults filled in. */
export interface ArrayConfig {
  readonly id: string;
  readonly sensorIds: readonly string[];
  /** One for each frequency, in the order of a SnapshotBlock's band index. A matrix model has one. */
  readonly bands: readonly BandSetup[];
  readonly batch: { readonly size: number; readonly maxWaitMs: number };
  /** Whether to publish corrected snapshots. */
  readonly corrected: boolean;
  /** Present when recovered sources are to be published. */
  readonly sources?: { readonly method: RecoveryMethod };
  /** The frequencies were not listed, but chosen from the geometry and a sample rate. */
  readonly bandsChosen?: boolean;
  /** The positions are surely not millimetres read as metres: their unit is stated, or the audio is as slow as they are wide. */
  readonly unitsKnown?: boolean;
  /** Of the audio that the snapshots are made from, where the model states it. */
  readonly sampleRate?: number;
  /** The radio frequency of those samples, where the model states that they are complex. */
  readonly centreHz?: number;
  /** The length of an audio frame, where the user has chosen it. */
  readonly frameMs?: number;
}

export interface Config extends Omit<Settings, 'arrays'> {
  readonly arrays: readonly ArrayConfig[];
  /** Present when the arrays are only a share of the config's. */
  readonly share?: Pick<LoadOptions, 'arrays' | 'shard'>;
  /** What its paths were relative to. */
  readonly directory: string;
  /** Every file that was read, which no output may overwrite. */
  readonly inputs: readonly string[];
  /** What had to be assumed about those files. Show these to the user. */
  readonly warnings: readonly string[];
}

export interface LoadOptions {
  /** Where overrides come from; by default the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The sample rate of the audio at hand, for arrays whose models give neither it nor frequencies. */
  readonly sampleRate?: number;
  /** The radio frequency of the samples at hand, which is the one band of arrays whose models list none. */
  readonly centreHz?: number;
  /** The positions that the recording at hand states, in place of a geometry file's. */
  readonly geometry?: Geometry;
  /** The bands must be those that a daemon would have, even if the audio at hand cannot hold them. */
  readonly forDaemon?: boolean;
  /** In place of every array's `batch.size`. */
  readonly batchSize?: number;
  /** The ids of the arrays wanted; by default all. The others' files are not read. */
  readonly arrays?: readonly string[];
  /** Of those, only the ones that fall to this shard. */
  readonly shard?: Shard;
}
