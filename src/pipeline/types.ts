import type { ArrayMemory } from '../calibration/array/calibration.js';
import type { BandMemory, BandSetup, ControlRequest, CovarianceBatch, SnapshotBatch } from '../calibration/types.js';
import type { BandReport } from '../calibration/verdict/verdict.js';
import type { GainUpdate } from '../wire/gain-update.js';

/** What the pipeline needs to know of an array. */
export interface PipelineArray {
  readonly id: string;
  readonly sensorIds: readonly string[];
  readonly bands: readonly BandSetup[];
  readonly batch: { readonly size: number; readonly maxWaitMs: number };
}

/** What one job calibrates: some snapshots, or one covariance. */
export type Batch = SnapshotBatch | CovarianceBatch;

export interface BatchJob<Data extends Batch = SnapshotBatch> {
  readonly kind: 'batch';
  readonly band: number;
  readonly batch: Data;
}

/** No data came for about as long as `batches` would have taken. */
export interface IdleJob {
  readonly kind: 'idle';
  readonly band: number;
  readonly reason: string;
  readonly batches: number;
}

export interface ControlJob {
  readonly kind: 'control';
  readonly band: number;
  readonly request: ControlRequest;
}

export type BandJob = BatchJob<Batch> | IdleJob | ControlJob;

export interface BandResult {
  readonly band: number;
  /** A batch if absent. */
  readonly cause?: BandJob['kind'];
  readonly report: BandReport;
  /** Only the daemon asks for it. */
  readonly memory?: BandMemory;
}

/** An update, with what is needed to resume from it. */
export interface Calibration {
  readonly update: GainUpdate;
  readonly memories: readonly (BandMemory | undefined)[];
  readonly whole: ArrayMemory | undefined;
}
