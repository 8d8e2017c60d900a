import { Observable, type OperatorFunction, Subject } from 'rxjs';
import type { BandMemory, ControlRequest } from '../../calibration/types.js';
import { messageOf } from '../../errors.js';
import type { BandJob, BandResult, PipelineArray } from '../../pipeline/types.js';
import type { ArrayCounters } from '../../wire/messages.js';
import type { PooledBand, WorkerPool } from './pool.js';

export interface CalibratorEvents {
  readonly counters: Pick<ArrayCounters, 'batches' | 'skippedBatches' | 'skippedSnapshots'>;
  onSolved(seconds: number): void;
  onSkipped(): void;
  /** The job is lost, and the band resumes from its last result. */
  onFailure(band: number, cause: string): void;
}

/** One array's calibrators in the pool. */
export class ArrayCalibrators {
  private readonly bands: readonly PooledBand[];
  private readonly latest: BandResult[] = [];
  private readonly results = new Subject<BandResult>();

  constructor(
    pool: WorkerPool,
    array: PipelineArray,
    memories: readonly (BandMemory | undefined)[],
    private readonly events: CalibratorEvents,
  ) {
    const { counters } = events;
    this.bands = pool.attach({
      bands: array.bands,
      memories,
      onSkip(batch): void {
        counters.skippedBatches++;
        counters.skippedSnapshots += batch.sequences.length;
        events.onSkipped();
      },
    });
  }

  backlog(): number {
    return this.bands.reduce((sum, band) => sum + band.backlog(), 0);
  }

  /** The result of one job that is not a batch, or without a job the current estimate. */
  ask(band: number, job?: BandJob): Promise<BandResult> {
    return new Promise((onDone, onError) => this.bands[band].submit({ job, onDone, onError }));
  }

  /** The request takes its turn among the batches, and its result joins theirs. */
  control(band: number, request: ControlRequest): Promise<void> {
    return new Promise((resolve, onError) => {
      const onDone = (result: BandResult): void => resolve(this.emit(result));
      this.bands[band].submit({ job: { kind: 'control', band, request }, onDone, onError });
    });
  }

  /** The pipeline's calibrating step. It ends with its source, and does not wait for jobs that are under way. */
  calibrate(): OperatorFunction<BandJob, BandResult> {
    return (jobs) =>
      new Observable((subscriber) => {
        this.results.subscribe(subscriber);
        return jobs.subscribe({
          next: (job) => this.submit(job, () => !subscriber.closed),
          error: (error) => subscriber.error(error),
          complete: () => subscriber.complete(),
        });
      });
  }

  private emit(result: BandResult): void {
    this.latest[result.band] = result;
    this.results.next(result);
  }

  private submit(job: BandJob, isWanted: () => boolean): void {
    const { events } = this;
    const band = this.bands[job.band];
    const latest = this.latest[job.band];
    // With no gains there are no error bars to widen, so silence is news only once.
    const isOldNews = latest?.cause === 'idle' && latest.estimate.state === 'acquiring';
    if (job.kind === 'idle' && (isOldNews || band.backlog() > 1)) return;
    band.submit({
      job,
      onDone: (result, solveMs) => {
        if (job.kind === 'batch') {
          events.counters.batches++;
          events.onSolved(solveMs / 1000);
        }
        this.emit(result);
      },
      onError(error): void {
        if (isWanted()) events.onFailure(job.band, messageOf(error));
      },
    });
  }
}
