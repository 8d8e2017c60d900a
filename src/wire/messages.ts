import type { ModelSpec, Point, Region } from '../models/spec.js';
import type { Bearing } from '../recovery/bearings.js';
import type { LocatedSource } from '../recovery/sources.js';

// The JSON payloads. As in the gains, 64-bit values are decimal strings.

export interface DaemonPresence {
  readonly state: 'online' | 'offline';
}

/** What does not change while the daemon runs. */
export interface ArrayDescription {
  readonly array: string;
  readonly model: ModelSpec['type'];
  readonly sensorIds: readonly string[];
  /** Metres, in sensor order. Empty for a matrix model. */
  readonly positions: readonly Point[];
  /** Metres per second. 0 for a matrix model. */
  readonly speed: number;
  /** One for each band. [0] for a matrix model. */
  readonly frequenciesHz: readonly number[];
  /** Near field only. */
  readonly region?: Region;
  readonly batchSize: number;
  /** Of the samples that the array takes, if it takes any. */
  readonly sampleRate?: number;
  /** Present if those are complex. */
  readonly centreHz?: number;
}

/** Totals since the daemon started, over all of an array's bands. */
export interface ArrayCounters {
  /** Snapshot, sample and covariance messages received, good or bad. */
  messages: number;
  /** Undecodable, empty or ill-shaped. */
  invalidMessages: number;
  duplicateBlocks: number;
  /** Came after their snapshots had gone on without them. */
  lateBlocks: number;
  /** Belonged to no clock that the array followed. */
  strayBlocks: number;
  clockRestarts: number;
  snapshots: number;
  /** Went on with at least one sensor's reading missing. */
  incompleteSnapshots: number;
  /** No node delivered them. */
  lostSnapshots: number;
  /** The same three for samples, counted once for all sensors. */
  samples: number;
  incompleteSamples: number;
  lostSamples: number;
  /** Not made into snapshots, because that could not keep up. */
  skippedSamples: number;
  batches: number;
  /** Dropped because the calibrator could not keep up. */
  skippedBatches: number;
  skippedSnapshots: number;
  /** Dropped from the backlog behind the array's first acquisition, which is no overload. */
  startupSkippedBatches: number;
  updates: number;
}

export interface NodeStatus {
  readonly id: string;
  readonly lastHeardUnixNano: string;
  /** Not heard from for long enough that the array would be `holding` if all nodes were so. */
  readonly silent: boolean;
  readonly messages: number;
  readonly invalidMessages: number;
}

export interface ArrayStatus {
  readonly array: string;
  /** The name in the serving daemon's `_daemon/<name>` topic. */
  readonly daemon: string;
  /** Differs for every start of a daemon. */
  readonly instance: string;
  /** Of the latest gains. */
  readonly revision: string;
  readonly timeUnixNano: string;
  /** For each band, over the last few seconds. */
  readonly snapshotsPerSecond: readonly number[];
  readonly counters: Readonly<ArrayCounters>;
  readonly nodes: readonly NodeStatus[];
  /** What an operator should look at, such as a full disk or a second daemon on this array. */
  readonly problems: readonly string[];
}

export const REQUEST_NAMES = ['freeze', 'resume', 'reset', 'anchor', 'sky'] as const;

/** `anchor` also takes the keys of a config's `reference`, and `sky` its `sources`. @public */
export interface RequestMessage {
  readonly transaction?: string | number;
  /** Zero-based. Every band if absent. */
  readonly band?: number;
}

/** `transaction` echoes the request's, or is null. */
export type ResponseMessage = { readonly transaction: string | number | null } & (
  | { readonly status: 'ok' }
  | { readonly status: 'error'; readonly error: string }
);

export interface Coefficient {
  /** The matrix column. */
  readonly index: number;
  readonly re: number;
  readonly im: number;
}

/** One snapshot's non-zero coefficients for a matrix model; otherwise its sources, strongest first. Far ones have bearings. */
export type RecoveredSnapshot = { readonly sequence: string } & (
  | { readonly coefficients: readonly Coefficient[] }
  | { readonly sources: readonly (LocatedSource & Partial<Bearing>)[] }
);

export interface SourcesMessage {
  readonly array: string;
  readonly band: number;
  readonly frequencyHz: number;
  readonly method: string;
  /** Of the gains that corrected these snapshots. */
  readonly revision: string;
  readonly snapshots: readonly RecoveredSnapshot[];
}
