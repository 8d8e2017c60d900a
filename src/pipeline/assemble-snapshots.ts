import { interval, Observable, type OperatorFunction, type SchedulerLike } from 'rxjs';
import type { ArrayShape, SnapshotBlock } from '../wire/snapshot-block.js';
import { Assembler } from './assembly/assembler.js';
import { type AssemblySetting, type NodeBlock, TICKS_PER_WAIT } from './assembly/types.js';

export interface AssemblyOptions extends Pick<AssemblySetting, 'counters' | 'onOutOfStep'> {
  /** How long a snapshot waits for a node. */
  readonly waitMs: number;
  /** The most snapshots of one band that may be waiting. */
  readonly capacity: number;
  readonly scheduler: SchedulerLike;
}

/**
 * Joins the nodes' blocks into blocks of whole snapshots, each band in the order of its clock, with NaN for a reading
 * that did not come in time. Duplicates are dropped. What is still waiting is released when the source completes.
 */
export function assembleSnapshots(
  { sensors, bands }: ArrayShape,
  { waitMs, scheduler, ...setting }: AssemblyOptions,
): OperatorFunction<NodeBlock, SnapshotBlock> {
  return (blocks) =>
    new Observable((subscriber) => {
      const emit = (block: SnapshotBlock): void => subscriber.next(block);
      const assemblers = Array.from({ length: bands }, () => new Assembler({ ...setting, sensors, emit }));
      subscriber.add(
        interval(waitMs / TICKS_PER_WAIT, scheduler).subscribe(() => {
          for (const assembler of assemblers) assembler.tick();
        }),
      );
      return blocks.subscribe({
        next: (block) => assemblers[block.band].push(block),
        error: (error) => subscriber.error(error),
        complete(): void {
          for (const assembler of assemblers) assembler.flush();
          subscriber.complete();
        },
      });
    });
}
