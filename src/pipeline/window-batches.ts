import { Observable, type OperatorFunction, type SchedulerLike, type Subscription } from 'rxjs';
import type { SnapshotBatch } from '../calibration/types.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import { BatchBuilder } from './batch-builder.js';
import type { BatchJob, PipelineArray } from './types.js';

/** Whoever makes snapshots of samples knows where their batch ends. */
export interface ClosingBlock extends SnapshotBlock {
  readonly endsBatch?: boolean;
}

/**
 * Windows blocks of whole snapshots into batches, band by band. A batch ends at `batch.size` snapshots, when a block says
 * so or the source completes, or, given a scheduler, `batch.maxWaitMs` after its first snapshot came.
 */
export function windowBatches(
  array: PipelineArray,
  scheduler?: SchedulerLike,
): OperatorFunction<ClosingBlock, BatchJob> {
  return (blocks) =>
    new Observable((subscriber) => {
      const builders = array.bands.map(() => new BatchBuilder(array.batch.size, array.sensorIds.length));
      const deadlines: (Subscription | undefined)[] = [];

      function emit(band: number, batch: SnapshotBatch): void {
        deadlines[band]?.unsubscribe();
        deadlines[band] = undefined;
        subscriber.next({ kind: 'batch', band, batch });
      }

      function flush(band: number): void {
        if (!builders[band].isEmpty) emit(band, builders[band].take());
      }

      return blocks.subscribe({
        next(block): void {
          const { band } = block;
          for (const batch of builders[band].add(block)) emit(band, batch);
          if (block.endsBatch) flush(band);
          if (!scheduler || deadlines[band] || builders[band].isEmpty) return;
          deadlines[band] = scheduler.schedule(() => flush(band), array.batch.maxWaitMs);
          subscriber.add(deadlines[band]);
        },
        error: (error) => subscriber.error(error),
        complete(): void {
          for (const band of builders.keys()) flush(band);
          subscriber.complete();
        },
      });
    });
}
