import { interval, Observable, type OperatorFunction, type SchedulerLike } from 'rxjs';
import type { Batch, BatchJob, IdleJob, PipelineArray } from './types.js';

const CHECKS_PER_SILENCE = 8;
const MOST_BATCHES = 10_000;

interface Activity {
  /** Checks since the band's last batch. */
  quiet: number;
  /** The length of its latest unbroken stretch of data. */
  batches: number;
  checks: number;
}

/**
 * Passes batches on, and adds an idle job for each `silenceMs` in which a band has had none. The job says how many
 * batches would have come in that time, so that the error bars widen as fast as the gains may drift.
 */
export function noticeSilence<Job extends BatchJob<Batch>>(
  array: PipelineArray,
  silenceMs: number,
  scheduler: SchedulerLike,
): OperatorFunction<Job, Job | IdleJob> {
  const reason = 'No snapshots are arriving. Check the nodes, their topic and the network.';
  return (batches) =>
    new Observable((subscriber) => {
      const bands: Activity[] = array.bands.map(() => ({ quiet: 0, batches: 0, checks: 0 }));

      function check(): void {
        for (const [band, activity] of bands.entries()) {
          if (++activity.quiet % CHECKS_PER_SILENCE !== 0) continue;
          const missed = (CHECKS_PER_SILENCE * activity.batches) / Math.max(CHECKS_PER_SILENCE, activity.checks);
          subscriber.next({ kind: 'idle', band, reason, batches: boundedBatches(missed) });
        }
      }

      subscriber.add(interval(silenceMs / CHECKS_PER_SILENCE, scheduler).subscribe(check));
      return batches.subscribe({
        next(job): void {
          const { quiet, batches, checks } = bands[job.band];
          const stretch = quiet < CHECKS_PER_SILENCE ? { batches, checks: checks + quiet } : { batches: 0, checks: 0 };
          bands[job.band] = { quiet: 0, batches: stretch.batches + 1, checks: stretch.checks };
          subscriber.next(job);
        },
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}

export function boundedBatches(batches: number): number {
  return Math.min(MOST_BATCHES, Math.max(1, Math.round(batches)));
}
