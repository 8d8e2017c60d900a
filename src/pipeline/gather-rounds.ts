import { Observable, type OperatorFunction, type SchedulerLike, type Subscription } from 'rxjs';
import type { BandResult } from './types.js';

/** How long a result waits for the other bands before it is published with their older ones. */
export const ROUND_WAIT_MS = 250;

/**
 * Emits every band's result together, once each band has a new one. A band that has fallen idle is not waited for, and
 * the result of a request goes out at once. Given a scheduler, a slow band holds up the others for `ROUND_WAIT_MS` at
 * most. `initial` stands in for bands that have not reported yet.
 */
export function gatherRounds(
  initial: readonly BandResult[],
  scheduler?: SchedulerLike,
): OperatorFunction<BandResult, readonly BandResult[]> {
  return (results) =>
    new Observable((subscriber) => {
      const waiting: BandResult[][] = initial.map(() => []);
      let round = initial;
      let deadline: Subscription | undefined;

      function emit(pick: (queue: BandResult[]) => BandResult | undefined): void {
        deadline?.unsubscribe();
        deadline = undefined;
        round = waiting.map((queue, band) => pick(queue) ?? round[band]);
        subscriber.next(round);
      }

      const anyWaiting = (): boolean => waiting.some((queue) => queue.length > 0);
      const emitNewest = (): void => emit((queue) => queue.splice(0).at(-1));

      return results.subscribe({
        next(result): void {
          waiting[result.band].push(result);
          const isReady = (queue: BandResult[], band: number): boolean =>
            queue.length > 0 || (round[band].cause === 'idle' && result.cause !== 'idle');
          if (result.cause === 'control') emitNewest();
          else if (waiting.every(isReady)) emit((queue) => queue.shift());
          if (!scheduler || deadline || !anyWaiting()) return;
          deadline = scheduler.schedule(emitNewest, ROUND_WAIT_MS);
          subscriber.add(deadline);
        },
        error: (error) => subscriber.error(error),
        complete(): void {
          if (anyWaiting()) emitNewest();
          subscriber.complete();
        },
      });
    });
}
