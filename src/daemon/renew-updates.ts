import { type MonoTypeOperatorFunction, Observable } from 'rxjs';
import type { Stamp } from '../pipeline/compose-updates.js';
import type { Calibration } from '../pipeline/types.js';
import { asHeld } from '../wire/staleness.js';

const BUSY = 'The calibrator has been busy for a while, and has not confirmed these gains.';

export interface RenewalOptions {
  /** When to ask `isDue`. */
  readonly ticks: Observable<unknown>;
  /** Is given the time since the last update. */
  readonly isDue: (ageMs: number) => boolean;
  /** A lock that has had no result for this long is renewed as holding. */
  readonly silenceMs: number;
  readonly stamp: () => Stamp;
}

/** Passes updates on, and repeats the last under a new stamp whenever that is due. */
export function renewUpdates(options: RenewalOptions): MonoTypeOperatorFunction<Calibration> {
  const { ticks, isDue, silenceMs, stamp } = options;
  return (calibrations) =>
    new Observable((subscriber) => {
      let last: Calibration | undefined;
      let [resultAt, sentAt] = [0, 0];

      function renew(): void {
        const now = performance.now();
        if (!last || !isDue(now - sentAt)) return;
        const update = now - resultAt > silenceMs ? asHeld(last.update, BUSY) : last.update;
        sentAt = now;
        subscriber.next({ ...last, update: { ...update, ...stamp() } });
      }

      subscriber.add(ticks.subscribe(renew));
      return calibrations.subscribe({
        next(calibration): void {
          last = calibration;
          resultAt = sentAt = performance.now();
          subscriber.next(calibration);
        },
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}
