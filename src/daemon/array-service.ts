import { asyncScheduler, interval, map, type Observable, pipe, Subscription, startWith, tap } from 'rxjs';
import { InputError } from '../errors.js';
import { createLogThrottle } from '../logging.js';
import { calibrationPipeline } from '../pipeline/calibration-pipeline.js';
import { boundedBatches, noticeSilence } from '../pipeline/notice-silence.js';
import type { BandResult, BatchJob } from '../pipeline/types.js';
import type { GainUpdate } from '../wire/gain-update.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import { millisecondsOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';
import { publishCorrected } from './corrected.js';
import { GainPublisher } from './gain-publisher.js';
import { ingestSnapshots } from './ingest.js';
import { createRequestHandler, type OperatorRequest } from './requests.js';
import { SourcesPublisher, type SourcesThread } from './sources.js';
import { describeArray, STATUS_INTERVAL_MS, StatusReporter } from './status.js';
import type { Storage } from './storage.js';
import { ArrayCalibrators } from './workers/array-calibrators.js';
import type { WorkerPool } from './workers/pool.js';

const FAILURE_LASTS_MS = 60_000;

export interface ServiceParts {
  readonly pool: WorkerPool;
  readonly sourcesThread: SourcesThread | undefined;
  readonly onSolved: (seconds: number) => void;
  readonly onFailure: () => void;
  /** The pipeline has ended on an error, which is a bug. */
  readonly onFatal: (error: unknown) => void;
}

/** Serves one array: snapshots and requests in; gains, status and the opt-in topics out. */
export class ArrayService {
  readonly calibrators: ArrayCalibrators;
  readonly gains: GainPublisher;
  private readonly status: StatusReporter;
  private readonly sources: SourcesPublisher | undefined;
  private readonly subscriptions = new Subscription();

  constructor(
    readonly context: ArrayContext,
    private readonly storage: Storage,
    private readonly parts: ServiceParts,
  ) {
    const { array, counters, logger, problems } = context;
    const mayLog = createLogThrottle(60_000);
    this.calibrators = new ArrayCalibrators(parts.pool, array, storage.resumed.memories, {
      counters,
      onSolved: parts.onSolved,
      onSkipped(): void {
        if (mayLog('skip')) logger.warn('skipping batches: snapshots come faster than they can be calibrated');
      },
      onFailure(band, cause): void {
        parts.onFailure();
        const text = `The calibrator of band ${band} failed, and resumed from its last gains: ${cause}`;
        problems.raise('calibrator', text, FAILURE_LASTS_MS);
      },
    });
    this.gains = new GainPublisher(context, storage.resumed.revision);
    this.status = new StatusReporter(context);
    if (array.sources && parts.sourcesThread) {
      this.sources = new SourcesPublisher(context, array.sources.method, parts.sourcesThread);
    }
  }

  /** Resolves once the resumed gains are published and every subscription is made. */
  async start(): Promise<void> {
    const { array, link, send, topic } = this.context;
    const initial = await Promise.all(array.bands.map((_, band) => this.firstResult(band)));
    if (this.subscriptions.closed) return;
    send('description', JSON.stringify(describeArray(array)));
    const onRequest = createRequestHandler(this.context, (command) => this.execute(command));
    for (const subscription of [
      this.updates(initial).subscribe({ next: (update) => this.publish(update), error: this.parts.onFatal }),
      link.messages(topic('request')).subscribe(onRequest),
      link.messages(topic('status'), 0).subscribe((message) => this.status.checkForRival(message)),
      interval(STATUS_INTERVAL_MS).subscribe(() => this.status.publish()),
    ]) {
      this.subscriptions.add(subscription);
    }
    this.status.publish();
    await this.gains.caughtUp();
  }

  async stop(): Promise<void> {
    this.subscriptions.unsubscribe();
    this.sources?.stop();
    this.gains.close();
    await Promise.all([this.storage.keeper.flush(), this.storage.history.flush()]);
  }

  /** The path of a snapshot. QoS 0 from the broker, whose QoS 1 queue would drop a burst's newest blocks. */
  private updates(initial: readonly BandResult[]): Observable<GainUpdate> {
    const { array, link, topic, silenceMs } = this.context;
    const { keeper, resumed } = this.storage;
    const scheduler = asyncScheduler;
    const calibrate = pipe(
      tap<BatchJob>(({ band, batch }) => this.sources?.offer(band, batch)),
      noticeSilence(array, silenceMs, scheduler),
      this.calibrators.calibrate(),
      startWith(...initial),
    );
    const setting = { calibrate, initial, scheduler, aligner: resumed.aligner, stamp: () => this.gains.stamp() };
    return link.messages(topic('snapshots'), 0).pipe(
      ingestSnapshots(this.context),
      tap((block) => this.onSnapshots(block)),
      calibrationPipeline(array, setting),
      keeper.store(),
      map(({ update }) => update),
    );
  }

  private onSnapshots(block: SnapshotBlock): void {
    this.status.count(block);
    if (this.context.array.corrected) publishCorrected(this.context, block, this.gains.latest);
  }

  private publish(update: GainUpdate): void {
    this.gains.publish(update);
    this.storage.history.offer(update);
    this.sources?.follow(update);
  }

  /** Resumed gains have drifted for as long as the daemon was down. */
  private async firstResult(band: number): Promise<BandResult> {
    const { array } = this.context;
    const { memories, timeUnixNano } = this.storage.resumed;
    const batches = boundedBatches((Date.now() - millisecondsOf(timeUnixNano)) / array.batch.maxWaitMs);
    const reason = 'The daemon has restarted, and no snapshots have confirmed these gains yet.';
    try {
      const result = await this.calibrators.ask(band, memories[band] && { kind: 'idle', band, reason, batches });
      return { ...result, cause: undefined };
    } catch (error) {
      throw error instanceof InputError ? new InputError(`Array ${array.id}: ${error.message}`) : error;
    }
  }

  private async execute({ request, bands }: OperatorRequest): Promise<void> {
    const outcomes = await Promise.allSettled(bands.map((band) => this.calibrators.control(band, request)));
    await this.gains.caughtUp();
    const refused = bands.filter((_, index) => outcomes[index].status === 'rejected');
    const first = outcomes.find((outcome) => outcome.status === 'rejected');
    if (!first) return;
    if (refused.length === bands.length) throw first.reason;
    throw new InputError(`Every band followed the request but ${refused.join(', ')}: ${first.reason.message}`);
  }
}
