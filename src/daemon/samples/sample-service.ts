import { connect, EMPTY, map, Observable, Subject, startWith, switchMap, take, tap } from 'rxjs';
import { messageOf } from '../../errors.js';
import { createLogThrottle } from '../../logging.js';
import { HeardEvidence } from '../../pipeline/fronts/heard.js';
import { liveSetupOf, widthOf } from '../../pipeline/fronts/setup.js';
import type { FrontBatch, FrontSetup } from '../../pipeline/fronts/types.js';
import type { ClosingBlock } from '../../pipeline/window-batches.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import type { SampleRun } from '../../wire/sample-block.js';
import { encodeSnapshotBlock } from '../../wire/snapshot-block.js';
import type { ArrayContext } from '../context.js';
import type { FrontThreads } from '../workers/front-threads.js';
import { CorrectedSamples } from './corrected.js';
import { ingestSamples, type WholeSamples } from './ingest.js';
import { runFront } from './run-front.js';

const FAILURE_LASTS_MS = 60_000;
/** A batch spans up to `batch.maxWaitMs` of samples, so one that takes this much longer has been cut off. */
const PATIENCE = 1.5;
/** Of a batch, so many are published for the dashboard. */
const MOST_VALUES = 2 ** 12;
/** The node that a local feed is listed as. */
const LOCAL_NODE = 'listen';

/** One array's samples, from its nodes or a local feed: makes their snapshots, and publishes them corrected. */
export class SampleService {
  readonly evidence = new HeardEvidence();
  private readonly resets = new Subject<void>();
  private readonly mayLog = createLogThrottle(60_000);

  constructor(
    private readonly context: ArrayContext,
    private readonly threads: FrontThreads,
    private readonly latestUpdate: () => GainUpdate | undefined,
  ) {}

  /** What the samples so far have said goes, as the calibrators' evidence does at a reset. */
  forget(): void {
    this.resets.next();
  }

  /** One block for each band of each batch. */
  snapshots(): Observable<ClosingBlock> {
    const { context, latestUpdate } = this;
    const corrected = context.array.corrected ? new CorrectedSamples(context, latestUpdate) : undefined;
    const batches = this.samples().pipe(
      tap((block) => corrected?.publish(block)),
      // A front starts with the first block, and again with the first after a reset.
      connect((blocks) =>
        this.resets.pipe(
          startWith(undefined),
          switchMap(() =>
            blocks.pipe(
              take(1),
              switchMap((first) => this.batches(first.setup, blocks.pipe(startWith(first)))),
            ),
          ),
        ),
      ),
    );
    return new Observable((subscriber) =>
      batches.subscribe({
        next: (batch) => this.evidence.during(batch, () => this.pass(batch, (block) => subscriber.next(block))),
        error: (error) => subscriber.error(error),
      }),
    );
  }

  private samples(): Observable<WholeSamples> {
    const { array, config, counters, feed, inbox, nodes } = this.context;
    if (!feed) {
      // Another's broker may count subscriptions, or refuse one that the array has no use for.
      const isWanted = array.sampleRate !== undefined || config.broker.url === undefined;
      return isWanted ? inbox.messages('samples', array.id, 0).pipe(ingestSamples(this.context)) : EMPTY;
    }
    const setup = liveSetupOf(array, feed.facts);
    return feed.blocks.pipe(
      tap(({ samples }) => {
        nodes.admit(LOCAL_NODE, Date.now());
        counters.samples += samples.length / widthOf(setup);
      }),
      map((block) => ({ ...block, setup })),
    );
  }

  private batches(setup: FrontSetup, blocks: Observable<SampleRun>): Observable<FrontBatch> {
    const { array, counters, logger, problems } = this.context;
    return blocks.pipe(
      map(({ firstSample, samples, run }) => ({ firstSample, samples, run })),
      runFront({
        setup,
        open: () => this.threads.open(),
        waitMs: PATIENCE * array.batch.maxWaitMs,
        onSkipped: (samples) => {
          counters.skippedSamples += samples;
          if (this.mayLog('skip')) logger.warn('skipping samples: they come faster than they can be calibrated');
        },
        onFailure: (error) =>
          problems.raise('front', `Samples could not be made into snapshots: ${messageOf(error)}`, FAILURE_LASTS_MS),
      }),
    );
  }

  private pass({ firstSequence, run, bands }: FrontBatch, emit: (block: ClosingBlock) => void): void {
    const { context } = this;
    const rows = Math.ceil(MOST_VALUES / (2 * context.array.sensorIds.length));
    for (const [band, samples] of bands.entries()) {
      const block = { firstSequence, sensors: [], samples, band, run, timeUnixNano: 0n };
      emit({ ...block, endsBatch: true });
      const shown = samples.subarray(0, 2 * context.array.sensorIds.length * rows);
      context.send('framed', encodeSnapshotBlock({ ...block, samples: shown }));
    }
  }
}
