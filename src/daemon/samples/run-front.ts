import { Observable, type OperatorFunction } from 'rxjs';
import { LIMITS } from '../../limits.js';
import { widthOf } from '../../pipeline/fronts/setup.js';
import { shareOf } from '../../pipeline/fronts/share.js';
import type { FrontBatch, FrontSetup } from '../../pipeline/fronts/types.js';
import type { SampleRun } from '../../wire/sample-block.js';
import type { FrontHandle } from '../workers/front-threads.js';

/** Numbers in one task, so that a backlog's batches come out as they are made, and other arrays get their turns. */
const TASK_NUMBERS = 2 ** 20;

export interface FrontRun {
  readonly setup: FrontSetup;
  readonly open: () => FrontHandle;
  /** A batch that has waited this long for more samples goes on as it is. */
  readonly waitMs: number;
  readonly onSkipped: (samples: number) => void;
  readonly onFailure: (error: unknown) => void;
}

/**
 * Makes batches of samples on another thread, and never holds its source up. If the thread falls too far behind, its
 * whole backlog is skipped, since one long gap spoils fewer frames than many short ones.
 */
export function runFront({ setup, open, waitMs, ...events }: FrontRun): OperatorFunction<SampleRun, FrontBatch> {
  return (blocks) =>
    new Observable((subscriber) => {
      const front = open();
      const queue: SampleRun[] = [];
      let [queued, isBusy, isOverdue] = [0, false, false];
      let deadline: NodeJS.Timeout | undefined;

      function expire(): void {
        [deadline, isOverdue] = [undefined, true];
        work();
      }

      function nextTask(): SampleRun[] {
        let [count, numbers] = [0, 0];
        while (count < queue.length && numbers < TASK_NUMBERS) numbers += queue[count++].samples.length;
        queued -= numbers;
        return queue.splice(0, count);
      }

      async function work(): Promise<void> {
        if (isBusy) return;
        isBusy = true;
        while (!subscriber.closed && (queue.length > 0 || isOverdue)) {
          const task = { setup, blocks: nextTask(), flush: isOverdue && queue.length === 0 };
          if (task.flush) isOverdue = false;
          const batches = await front(task).catch((error) => (subscriber.closed ? undefined : events.onFailure(error)));
          for (const batch of batches ?? []) subscriber.next(batch);
          if (!batches?.length || subscriber.closed) continue;
          isOverdue = false;
          deadline?.refresh();
        }
        isBusy = false;
      }

      function offer(block: SampleRun): void {
        if (queued * Float32Array.BYTES_PER_ELEMENT > LIMITS.pendingBytes) {
          events.onSkipped(queued / widthOf(setup));
          [queued, queue.length] = [0, 0];
        }
        queue.push(block);
        queued += block.samples.length;
        deadline ??= setTimeout(expire, waitMs);
        work();
      }

      subscriber.add(() => {
        clearTimeout(deadline);
        front({ blocks: [] }).catch(() => {});
      });
      return blocks.subscribe({
        next: (block) => shareOf(setup, block).forEach(offer),
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}
