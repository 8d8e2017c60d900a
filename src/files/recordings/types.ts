import type { SampleEvidence } from '../../pipeline/sound-front.js';
import type { BlockOptions, Precision, Samples } from '../arrays/types.js';
import type { Geometry } from '../geometry/types.js';
import type { RawFormatName } from '../samples/raw-formats.js';
import type { SampleSource } from '../samples/source.js';

/** What the user says of a recording. */
export interface RecordingOptions {
  /** Those that are the sensors, from 1, in the sensors' order. */
  readonly channels?: readonly number[];
  /** In each file. */
  readonly channelCount?: number;
  readonly format?: RawFormatName;
  readonly sampleRate?: number;
  /** Hertz. */
  readonly centre?: number;
  /** The array to take from a container. */
  readonly variable?: string;
}

/** What a recording must hold to be one of this array. */
export interface SnapshotLayout {
  readonly sensorIds: readonly string[];
  readonly bands: number;
  /** Of each band, for a CSV file with a frequency column. */
  readonly frequencies?: readonly number[];
  /** The model is a matrix, whose readings are snapshots even if they are real and have a sample rate. */
  readonly matrix?: boolean;
  /** Where the sensors are listed, if not in a config. */
  readonly gainFile?: string;
  /** Channels will be picked afterwards, so any number from this up will do. */
  readonly leastChannels?: number;
  /** The recording says how many sensors there are. */
  readonly takesAnyCount?: boolean;
}

/** A recording of snapshots, in its own precision and units. */
export interface SnapshotFile {
  readonly holds: 'snapshots';
  /** For messages. */
  readonly name: string;
  /** Unknown for CSV. */
  readonly snapshots?: number;
  /** The shape of one snapshot: [sensors] or [bands, sensors]. */
  readonly rowShape: readonly number[];
  readonly complex: boolean;
  readonly precision: Precision;
  /** Runs of 1 to `size` snapshots: re, im by snapshot, then band, then sensor. */
  blocks(size: number, options?: BlockOptions): AsyncGenerator<Samples>;
}

/** Covariances, in their own precision and units. */
export interface CovarianceFile {
  readonly holds: 'covariances';
  readonly name: string;
  /** As stored, but for the channels that were left out. */
  readonly shape: readonly number[];
  readonly times: number;
  readonly bands: number;
  readonly sensors: number;
  readonly precision: Precision;
  /** By time and then band: re, im of every entry, row by row. */
  matrices(): AsyncGenerator<Samples>;
}

export type Readings = SampleSource | SnapshotFile;

/** A recording whose headers have been read. What they say helps to set up the array, which then shapes the reading. */
export interface RecordingFile {
  /** Every file that is read, which no output may overwrite. */
  readonly files: readonly string[];
  /** The sample rate, if the samples are real. */
  readonly audioRate?: number;
  readonly centreHz?: number;
  /** The positions of its channels, if it states them. */
  readonly geometry?: Geometry;
  /** Undefined unless it holds covariances, which `read` then refuses. */
  covariances?(layout: SnapshotLayout): Promise<CovarianceFile | undefined>;
  read(layout: SnapshotLayout): Promise<Readings>;
}

/** A recording's snapshots, as nodes would send them. */
export interface Recording {
  /** In each band. Unknown for CSV and for a pipe. */
  readonly snapshots?: number;
  /** Snapshots a second, if they are made from samples. */
  readonly rate?: number;
  /** The length of a frame, if they are made from audio. */
  readonly frameSeconds?: number;
  /** If they are made from samples: what else those say so far, while `blocks` is asked to heed it. */
  readonly spectrum?: SampleEvidence;
  /** Whether `blocks` can be called again. */
  readonly repeatable: boolean;
  /** Runs of 1 to `size` snapshots: one array a band, laid out as a SnapshotBlock's samples. */
  blocks(size: number, options?: BlockOptions & { readonly heedSpectrum?: boolean }): AsyncIterable<Float32Array[]>;
}
