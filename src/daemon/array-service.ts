import {
  asyncScheduler,
  interval,
  map,
  merge,
  mergeWith,
  type Observable,
  pipe,
  Subscription,
  share,
  startWith,
  tap,
} from 'rxjs';
import { describeArray } from '../config/describe.js';
import { InputError } from '../errors.js';
import { createLogThrottle } from '../logging.js';
import { calibrationPipeline } from '../pipeline/calibration-pipeline.js';
import type { Stamp } from '../pipeline/compose-updates.js';
import { boundedBatches, noticeSilence } from '../pipeline/notice-silence.js';
import type { BandResult, Batch, BatchJob } from '../pipeline/types.js';
import type { GainUpdate } from '../wire/gain-update.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import { millisecondsOf, unixNanoOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';
import { publishCorrected } from './corrected.js';
import { CovarianceIntake } from './covariances.js';
import { GainPublisher } from './gain-publisher.js';
import { ingestSnapshots } from './ingest.js';
import { renewUpdates } from './renew-updates.js';
import { createRequestHandler, type OperatorRequest } from './requests.js';
import { RivalWatch } from './rivals.js';
import { SampleService } from './samples/sample-service.js';
import { SourcesPublisher, type SourcesThread } from './sources.js';
import { setupsUnder, withRequestedSky } from './state/skies.js';
import { STATUS_INTERVAL_MS, StatusReporter } from './status.js';
import type { Storage } from './storage.js';
import { ArrayCalibrators } from './workers/array-calibrators.js';
import type { FrontThreads } from './workers/front-threads.js';
import type { WorkerPool } from './workers/pool.js';

const FAILURE_LASTS_MS = 60_000;

export interface ServiceEvents {
  readonly onSolved: (seconds: number) => void;
  readonly onFailure: () => void;
  /** The pipeline has ended on an error, which is a bug. */
  readonly onFatal: (error: unknown) => void;
}

interface ServiceParts extends ServiceEvents {
  readonly pool: WorkerPool;
  readonly frontThreads: FrontThreads;
  readonly sourcesThread: SourcesThread | undefined;
}

/** Known sources may move, so data with no time of their own get that of their arrival. */
function withTime(job: BatchJob<Batch>): BatchJob<Batch> {
  return { ...job, batch: { ...job.batch, timeUnixNano: job.batch.timeUnixNano || unixNanoOf(Date.now()) } };
}

/** Serves one array: snapshots, samples, covariances and requests in; gains, status and the opt-in topics out. */
export class ArrayService {
  readonly calibrators: ArrayCalibrators;
  readonly gains: GainPublisher;
  private readonly status: StatusReporter;
  private readonly rivals: RivalWatch;
  private readonly ticks = interval(STATUS_INTERVAL_MS).pipe(share());
  private readonly sources: SourcesPublisher | undefined;
  private readonly samples: SampleService;
  private readonly covariances: CovarianceIntake;
  private readonly subscriptions = new Subscription();

  constructor(
    readonly context: ArrayContext,
    readonly storage: Storage,
    private readonly parts: ServiceParts,
  ) {
    const { array, counters, logger, problems } = context;
    const mayLog = createLogThrottle(60_000);
    const bands = setupsUnder(array, storage.resumed.skies);
    this.calibrators = new ArrayCalibrators(parts.pool, { ...array, bands }, storage.resumed.memories, {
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
    this.gains = new GainPublisher(context, storage.resumed.revision, () => this.report());
    this.rivals = new RivalWatch(context, this.gains);
    this.status = new StatusReporter(context);
    this.samples = new SampleService(context, parts.frontThreads, () => this.gains.latest);
    this.covariances = new CovarianceIntake(context);
    if (array.sources && parts.sourcesThread) {
      this.sources = new SourcesPublisher(context, array.sources.method, parts.sourcesThread);
    }
  }

  /** Resolves once the resumed gains are published and every subscription is made. */
  async start(): Promise<void> {
    const { array, inbox, send } = this.context;
    const initial = await Promise.all(array.bands.map((_, band) => this.firstResult(band)));
    if (this.subscriptions.closed) return;
    send('description', JSON.stringify(describeArray(array)));
    const onRequest = createRequestHandler(this.context, (command) => this.execute(command));
    for (const subscription of [
      this.updates(initial).subscribe({ next: (update) => this.publish(update), error: this.parts.onFatal }),
      inbox.messages('request', array.id, 1).subscribe(onRequest),
      inbox.messages('status', array.id, 0).subscribe((message) => this.rivals.read(message)),
      this.ticks.subscribe(() => this.report()),
    ]) {
      this.subscriptions.add(subscription);
    }
    this.report();
    await this.gains.caughtUp();
  }

  async stop(): Promise<void> {
    this.subscriptions.unsubscribe();
    this.sources?.stop();
    this.calibrators.release();
    this.gains.close();
    await Promise.all([this.storage.keeper.flush(), this.storage.history.flush()]);
    for (const topic of this.context.sentTopics.values()) this.context.link.release(topic);
  }

  /** The path of a snapshot. QoS 0 from the broker, whose QoS 1 queue would drop a burst's newest blocks. */
  private updates(initial: readonly BandResult[]): Observable<GainUpdate> {
    const { array, inbox, silenceMs } = this.context;
    const { keeper, resumed } = this.storage;
    const scheduler = asyncScheduler;
    const correlated = inbox.messages('covariances', array.id, 0).pipe(
      this.covariances.ingest(),
      tap((block) => this.status.count(block)),
      map((batch): BatchJob<Batch> => ({ kind: 'batch', band: batch.band, batch })),
    );
    const calibrate = pipe(
      mergeWith<BatchJob, [BatchJob<Batch>]>(correlated),
      map(withTime),
      tap(({ band, batch }) => this.sources?.offer(band, batch)),
      noticeSilence(array, silenceMs, scheduler),
      this.calibrators.calibrate(),
      startWith(...initial),
    );
    const stamp = (): Stamp => this.gains.stamp();
    const isDue = (ageMs: number): boolean => this.isRenewalDue(ageMs);
    const sent = inbox.messages('snapshots', array.id, 0).pipe(ingestSnapshots(this.context, () => this.gains.latest));
    const spectrum = this.samples.evidence;
    return merge(sent, this.samples.snapshots()).pipe(
      tap((block) => this.onSnapshots(block)),
      calibrationPipeline(array, { calibrate, initial, scheduler, resumed, spectrum, stamp }),
      renewUpdates({ ticks: this.ticks, isDue, silenceMs, stamp }),
      keeper.store(),
      map(({ update }) => update),
    );
  }

  /** By the next tick, half of the update's life would be gone; or another daemon's may have taken its place. */
  private isRenewalDue(ageMs: number): boolean {
    const dueMs = this.rivals.isContested ? 0 : this.context.config.staleAfterMs / 2 - STATUS_INTERVAL_MS;
    return ageMs >= Math.max(dueMs, STATUS_INTERVAL_MS / 2);
  }

  private report(): void {
    this.status.publish(this.gains.revision);
  }

  private onSnapshots(block: SnapshotBlock): void {
    this.status.count(block);
    this.covariances.noteSnapshots(block.band);
    if (this.context.array.corrected) publishCorrected(this.context, block, this.gains.latest);
  }

  private publish(update: GainUpdate): void {
    this.gains.publish(update);
    this.storage.history.offer(update);
    this.sources?.follow(update);
    this.context.feed?.onUpdate(update);
  }

  /** Resumed gains have drifted for as long as the daemon was down. */
  private async firstResult(band: number): Promise<BandResult> {
    const { array } = this.context;
    const { memories, timeUnixNano } = this.storage.resumed;
    const batches = boundedBatches((Date.now() - millisecondsOf(timeUnixNano)) / array.batch.maxWaitMs);
    const reason = 'The daemon has restarted, and no snapshots have confirmed these gains yet.';
    const result = await this.calibrators.ask(band, memories[band] && { kind: 'idle', band, reason, batches });
    return { ...result, cause: undefined };
  }

  private async execute({ request, bands }: OperatorRequest): Promise<void> {
    if (request.name === 'reset' && bands.length === this.context.array.bands.length) this.samples.forget();
    const outcomes = await Promise.allSettled(bands.map((band) => this.calibrators.control(band, request)));
    if (request.name === 'sky' && outcomes[0].status === 'fulfilled') {
      const { keeper } = this.storage;
      await keeper.keepSkies(
        withRequestedSky(this.context.array, keeper.latest.skies, { bands, sources: request.sources }),
      );
    }
    await this.gains.caughtUp();
    const refused = bands.filter((_, index) => outcomes[index].status === 'rejected');
    const first = outcomes.find((outcome) => outcome.status === 'rejected');
    if (!first) return;
    if (refused.length === bands.length) throw first.reason;
    // A source need not be heard in every band: they share their ramp.
    if (request.name === 'anchor' && !this.gains.latest?.bands.some(({ frozen }) => frozen)) return;
    throw new InputError(`Every band followed the request but ${refused.join(', ')}: ${first.reason.message}`);
  }
}
