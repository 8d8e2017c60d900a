import { availableParallelism } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { from, mergeMap } from 'rxjs';
import type { ArrayConfig, Config } from '../config/types.js';
import { InputError } from '../errors.js';
import { ArrayService, type ServiceEvents } from './array-service.js';
import { createArrayContext, type DaemonContext } from './context.js';
import type { SourcesThread } from './sources.js';
import { type ArrayState, fingerprintOf } from './state/format.js';
import { readRetainedStates } from './state/retained-states.js';
import { openStorage } from './storage.js';
import { FrontThreads } from './workers/front-threads.js';
import { WorkerPool } from './workers/pool.js';
import { startThread, workerUrl } from './workers/thread.js';

/** Arrays that start together. Each holds a subscription while it reads its state, and some brokers allow only 50. */
const STARTING_AT_ONCE = 32;

/** Array ids. */
export interface ArrayChanges {
  readonly added: readonly string[];
  readonly changed: readonly string[];
  readonly removed: readonly string[];
}

/** All that one array's service is made from. */
function makingsOf({ nodeWaitMs, staleAfterMs, publish, state }: Config, array: ArrayConfig): unknown {
  return { array, nodeWaitMs, staleAfterMs, publish, history: state.history };
}

function inTurn<Item>(items: readonly Item[], work: (item: Item) => Promise<unknown>): Promise<void> {
  return from(items)
    .pipe(mergeMap(work, STARTING_AT_ONCE))
    .forEach(() => {});
}

/** The arrays that a daemon serves, and the threads that they share. One call to `serve` at a time. */
export class ServedArrays {
  readonly services = new Map<string, ArrayService>();
  private readonly pool: WorkerPool;
  private readonly frontThreads: FrontThreads;
  private sourcesThread: SourcesThread | undefined;
  private isClosed = false;

  constructor(
    private readonly daemon: DaemonContext,
    private readonly events: ServiceEvents,
  ) {
    const workers = daemon.config.workers ?? availableParallelism();
    this.pool = new WorkerPool(workers);
    this.frontThreads = new FrontThreads(workers);
  }

  /** Throws the InputError that `serve` would meet, and disturbs nothing. */
  vet(config: Config): Promise<void> {
    return inTurn(this.freshIn(config), ({ id, bands }) => named(id, this.pool.vet(bands)));
  }

  /** Stops and starts only the arrays that differ from those being served. Resolves once they have published gains. */
  async serve(config: Config): Promise<ArrayChanges> {
    const fresh = this.freshIn(config);
    const wanted = new Set(config.arrays.map(({ id }) => id));
    const changes = {
      added: fresh.flatMap(({ id }) => (this.services.has(id) ? [] : id)),
      changed: fresh.flatMap(({ id }) => (this.services.has(id) ? id : [])),
      removed: [...this.services.keys()].filter((id) => !wanted.has(id)),
    };
    // The disk may be full, or slow.
    const handedOver = new Map(changes.changed.map((id) => [id, this.services.get(id)?.storage.keeper]));
    await Promise.all([...changes.changed, ...changes.removed].map((id) => this.stop(id)));
    await inTurn(fresh, (array) => named(array.id, this.start(config, array, handedOver.get(array.id)?.latest)));
    return changes;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.services.keys()].map((id) => this.stop(id)));
    await Promise.all([this.pool.close(), this.frontThreads.close(), this.sourcesThread?.destroy()]);
  }

  private freshIn(config: Config): ArrayConfig[] {
    return config.arrays.filter((array) => {
      const served = this.services.get(array.id)?.context;
      return !served || !isDeepStrictEqual(makingsOf(served.config, served.array), makingsOf(config, array));
    });
  }

  private async start(config: Config, array: ArrayConfig, former?: ArrayState): Promise<void> {
    const context = createArrayContext({ ...this.daemon, config }, array);
    const fingerprint = fingerprintOf(array);
    // The embedded broker holds nothing that is not on disk.
    const isRetained = config.broker.url !== undefined && config.publish.state;
    if (!isRetained) await context.link.ready();
    const retained = isRetained ? await readRetainedStates(context, fingerprint) : [];
    if (this.isClosed) return;
    const storage = await openStorage(context, fingerprint, former ? [...retained, former] : retained);
    if (this.isClosed) return;
    if (array.sources) this.sourcesThread ??= startThread(workerUrl('sources-worker'));
    const { pool, frontThreads, sourcesThread } = this;
    const service = new ArrayService(context, storage, { ...this.events, pool, frontThreads, sourcesThread });
    this.services.set(array.id, service);
    await service.start();
  }

  private async stop(id: string): Promise<void> {
    await this.services.get(id)?.stop();
    this.services.delete(id);
  }
}

function named(arrayId: string, work: Promise<void>): Promise<void> {
  return work.catch((error) => {
    throw error instanceof InputError ? new InputError(`Array ${arrayId}: ${error.message}`) : error;
  });
}
