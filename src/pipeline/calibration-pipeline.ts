import { map, type OperatorFunction, pipe, type SchedulerLike } from 'rxjs';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import { composeUpdates, type Resumed, type Stamp } from './compose-updates.js';
import { gatherRounds } from './gather-rounds.js';
import type { SampleEvidence } from './sound-front.js';
import type { BandResult, BatchJob, Calibration, PipelineArray } from './types.js';
import { windowBatches } from './window-batches.js';

/** What differs between the daemon and a recording. */
export interface PipelineSetting {
  /** In this thread for a recording; through a bounded queue and a worker for the daemon. */
  readonly calibrate: OperatorFunction<BatchJob, BandResult>;
  /** Each band's report before any data. */
  readonly initial: readonly BandResult[];
  readonly stamp: () => Stamp;
  readonly resumed?: Resumed;
  /** Present when the snapshots are made here, from samples. */
  readonly spectrum?: SampleEvidence;
  /** Without one, nothing ends by time, and the output depends on the data alone. */
  readonly scheduler?: SchedulerLike;
}

/** From blocks of whole snapshots, in order, to gain updates. */
export function calibrationPipeline(
  array: PipelineArray,
  { calibrate, initial, stamp, resumed, spectrum, scheduler }: PipelineSetting,
): OperatorFunction<SnapshotBlock, Calibration> {
  return pipe(
    windowBatches(array, scheduler),
    map(({ band, batch, kind }) => {
      const heard = spectrum && {
        spectrum: spectrum.bandSpectrum(band),
        labels: spectrum.labels(band, batch.sequences),
      };
      return { kind, band, batch: { ...batch, ...heard } };
    }),
    calibrate,
    gatherRounds(initial, scheduler),
    composeUpdates(array, stamp, resumed, spectrum),
  );
}
