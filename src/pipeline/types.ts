import type { BandEstimate, BandMemory, BandSetup, SnapshotBatch } from '../calibration/types.js';
import type { AlignerMemory } from '../calibration/wideband/types.js';
import type { GainUpdate } from '../wire/gain-update.js';

/** What the pipeline needs to know of an array. */
export interface PipelineArray {
  readonly id: string;
  readonly sensorIds: readonly string[];
  readonly bands: readonly BandSetup[];
  readonly batch: { readonly size: number; readonly maxWaitMs: number };
}

export interface BatchJob {
  readonly kind: 'batch';
  readonly band: number;
  readonly batch: SnapshotBatch;
}

export interface BandResult {
  readonly band: number;
  readonly estimate: BandEstimate;
  /** Only the daemon asks for it. */
  readonly memory?: BandMemory;
}

/** An update, with what is needed to resume from it. */
export interface Calibration {
  readonly update: GainUpdate;
  readonly memories: readonly (BandMemory | undefined)[];
  readonly aligner: AlignerMemory | undefined;
}
