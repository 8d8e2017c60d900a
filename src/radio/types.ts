import type { Labels } from '../calibration/evidence/reference.js';
import type { ReceiverDelay } from '../calibration/types.js';

/** How complex samples become snapshots. Plain data, so that it can be sent to a worker. */
export interface RadioSetup {
  readonly complex: true;
  readonly sensors: number;
  readonly sampleRate: number;
  readonly centreHz: number;
  readonly frequencies: readonly number[];
  /** The seconds that a wave takes to cross the array. */
  readonly transit: number;
  readonly clipLevel?: number;
  /** Each window of so many samples gives up to `batches` batches of `size` snapshots. */
  readonly window: number;
  readonly batches: number;
  readonly size: number;
}

export interface RadioFindings {
  /** Each band's snapshots, laid out as a SnapshotBlock's samples. */
  readonly bands: readonly Float32Array[];
  readonly labels: readonly Labels[];
  /** Those that were taken out of the samples first, if any were. */
  readonly delays?: readonly ReceiverDelay[];
}
