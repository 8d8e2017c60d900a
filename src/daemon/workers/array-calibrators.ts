import { Observable, type OperatorFunction, Subject } from 'rxjs';
import type { BandMemory, ControlRequest } from '../../calibration/types.js';
import { messageOf } from '../../errors.js';
import type { BandJob, BandResult, Batch, PipelineArray } from '../../pipeline/types.js';
import type { ArrayCounters } from '../../wire/messages.js';
import type { PooledBand, WorkerPool } from './pool.js';

/** A band that has not locked after so many batches is no longer starting up. */
const STARTUP_BATCHES = 10;

export interface CalibratorEvents {
  readonly counters: Pick<ArrayCounters, 'batches' | 'skippedBatches' | 'skippedSnapshots' | 'startupSkippedBatches'>;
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
  /** How far through its start-up each band is that has had data. */
  private readonly tried: number[] = [];
  /** Those that came while a band was starting up. An acquisition is slow, so their backlog is no sign of overload. */
  private readonly early = new WeakSet<Batch>();

  constructor(
    pool: WorkerPool,
    array: PipelineArray,
    memories: readonly (BandMemory | undefined)[],
    private readonly events: CalibratorEvents,
  ) {
    this.bands = pool.attach({ bands: array.bands, memories, onSkip: (batch) => this.countSkipped(batch) });
  }

  release(): void {
    for (const band of this.bands) band.release();
  }

  backlog(): number {
    return this.bands.reduce((sum, band) => sum + band.backlog(), 0);
  }

  /** The result of one job that is not a batch, or without a job the current report. */
  ask(band: number, job?: BandJob): Promise<BandResult> {
    return new Promise((onDone, onError) => this.bands[band].submit({ job, onDone, onError }));
  }

  /** The request takes its turn among the batches, and its result joins theirs. */
  control(band: number, request: ControlRequest): Promise<void> {
    return new Promise((resolve, onError) => {
      const onDone = (result: BandResult): void => {
        if (request.name === 'sky') this.bands[band].amend({ sky: request.sources });
        resolve(this.emit(result));
      };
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

  private countSkipped(batch: Batch): void {
    const { counters, onSkipped } = this.events;
    if (this.early.has(batch)) {
      counters.startupSkippedBatches++;
      return;
    }
    counters.skippedBatches++;
    counters.skippedSnapshots += 'sequences' in batch ? batch.sequences.length : batch.snapshots;
    onSkipped();
  }

  private countTried({ band, report }: BandResult): void {
    this.tried[band] = !report.setback ? STARTUP_BATCHES : this.tried[band] + 1;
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
    const isOldNews = latest?.cause === 'idle' && !latest.report.hasGains;
    if (job.kind === 'idle' && (isOldNews || band.backlog() > 1)) return;
    if (job.kind === 'batch') {
      this.tried[job.band] ??= 0;
      if (this.tried.some((batches) => batches < STARTUP_BATCHES)) this.early.add(job.batch);
    }
    band.submit({
      job,
      onDone: (result, solveMs) => {
        if (job.kind === 'batch') {
          events.counters.batches++;
          this.countTried(result);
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
