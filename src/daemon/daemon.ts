import { createHash, randomUUID } from 'node:crypto';
import { availableParallelism, hostname } from 'node:os';
import { Registry } from 'prom-client';
import type { Config } from '../config/types.js';
import { type Logger, silentLogger } from '../logging.js';
import { openBroker } from '../mqtt/open-broker.js';
import type { DaemonPresence } from '../wire/messages.js';
import { topicOf } from '../wire/topics.js';
import { ArrayService } from './array-service.js';
import { createArrayContext, type DaemonContext } from './context.js';
import { historyRoute } from './history/route.js';
import { startHttpServer } from './http/server.js';
import { type DaemonMetrics, registerMetrics } from './metrics.js';
import type { SourcesThread } from './sources.js';
import { lockDirectory } from './state/directory-lock.js';
import { readRetainedStates } from './state/resume.js';
import { openStorage } from './storage.js';
import { WorkerPool } from './workers/pool.js';
import { startThread, workerUrl } from './workers/thread.js';

export interface DaemonOptions {
  /** Silent if absent. */
  readonly logger?: Logger;
}

export interface Daemon {
  /** Both have the ports that were picked. */
  readonly brokerUrl: string;
  readonly httpUrl: string;
  /** Settles when the daemon has stopped, and rejects if an error stopped it. */
  readonly stopped: Promise<void>;
  /** Saves the state, says `offline`, and frees the ports, the threads and the state directory. */
  stop(): Promise<void>;
}

type Cleanup = () => Promise<unknown>;

/**
 * Starts to serve the config's arrays. With the embedded broker it resolves once they are online. An external broker
 * need not be up: the arrays then start when it is. No signal handler is installed.
 */
export async function startDaemon(config: Config, { logger = silentLogger }: DaemonOptions = {}): Promise<Daemon> {
  const run = new DaemonRun(config, logger);
  try {
    return { ...(await run.start()), stopped: run.stopped, stop: () => run.stop() };
  } catch (error) {
    await run.stop();
    throw error;
  }
}

/** The same on every start, so that a daemon's `offline` is replaced by its own `online`. */
function defaultName({ arrays }: Config): string {
  const share = createHash('sha256').update(
    arrays
      .map(({ id }) => id)
      .sort()
      .join('/'),
  );
  return `${hostname()
    .replace(/[^\w.-]/g, '-')
    .slice(0, 50)}-${share.digest('hex').slice(0, 6)}`;
}

function presence(state: DaemonPresence['state']): string {
  return JSON.stringify({ state } satisfies DaemonPresence);
}

class DaemonRun {
  readonly stopped: Promise<void>;
  private readonly services: ArrayService[] = [];
  /** Run last first. */
  private readonly cleanups: Cleanup[] = [];
  private settle: (error?: unknown) => void = () => {};
  private stopping: Promise<void> | undefined;
  private isOnline = false;

  constructor(
    private readonly config: Config,
    private readonly logger: Logger,
  ) {
    this.stopped = new Promise((resolve, reject) => {
      this.settle = (error) => (error === undefined ? resolve() : reject(error));
    });
    // A caller need not watch it.
    this.stopped.catch(() => {});
  }

  async start(): Promise<Pick<Daemon, 'brokerUrl' | 'httpUrl'>> {
    const { config, logger, cleanups } = this;
    const name = config.name ?? defaultName(config);
    const registry = new Registry();
    const metrics = registerMetrics(registry, this.services);
    const will = { topic: topicOf(config.prefix, 'daemon', { name }), payload: presence('offline') };

    cleanups.push(await lockDirectory(config.state.directory, logger));
    const broker = await openBroker(config.broker, { prefix: config.prefix, logger, registry, will });
    cleanups.push(() => broker.close());
    const routes = { '/history': historyRoute(config) };
    const http = await startHttpServer(config.http, { broker, logger, registry, routes, health: () => this.health() });
    cleanups.push(() => http.close());
    logger.info({ daemon: name, broker: broker.url, dashboard: http.url }, 'started');

    const serving = this.serve({ config, name, instance: randomUUID(), link: broker.link, logger }, metrics);
    if (config.broker.url === undefined) await serving;
    else serving.catch((error) => this.stop(error));
    return { brokerUrl: broker.url, httpUrl: http.url };
  }

  stop(error?: unknown): Promise<void> {
    this.stopping ??= Promise.resolve().then(async () => {
      for (const cleanup of this.cleanups.reverse()) {
        await cleanup().catch((failure) => this.logger.error({ err: failure }, 'a part did not stop cleanly'));
      }
      this.settle(error);
    });
    return this.stopping;
  }

  private async serve(daemon: DaemonContext, metrics: DaemonMetrics): Promise<void> {
    const { config, logger, link, name } = daemon;
    const ids = config.arrays.map(({ id }) => id);
    // The embedded broker has only just started, and holds nothing.
    const retained = config.broker.url ? await readRetainedStates(link, config.prefix, ids, logger) : undefined;
    if (this.stopping) return;

    const pool = new WorkerPool(config.workers ?? availableParallelism());
    const wantsSources = config.arrays.some(({ sources }) => sources);
    const sourcesThread: SourcesThread | undefined = wantsSources
      ? startThread(workerUrl('sources-worker'))
      : undefined;
    const parts = {
      pool,
      sourcesThread,
      onSolved: (seconds: number) => metrics.solveSeconds.observe(seconds),
      onFailure: () => metrics.calibratorFailures.inc(),
      onFatal: (error: unknown) => this.stop(error),
    };
    this.cleanups.push(
      () => Promise.all([pool.close(), sourcesThread?.destroy()]),
      () => Promise.all(this.services.map((service) => service.stop())),
    );

    await Promise.all(
      config.arrays.map(async (array) => {
        const context = createArrayContext(daemon, array);
        const storage = await openStorage(context, retained?.get(array.id));
        if (this.stopping) return;
        const service = new ArrayService(context, storage, parts);
        this.services.push(service);
        await service.start();
      }),
    );
    if (this.stopping) return;
    link.retain(topicOf(config.prefix, 'daemon', { name }), presence('online'));
    this.isOnline = true;
    logger.info({ arrays: ids.length > 20 ? ids.length : ids }, 'online');
  }

  private health(): string[] {
    const problems = this.services.flatMap(({ context }) =>
      context.problems.list().map((problem) => `${context.array.id}: ${problem}`),
    );
    return this.isOnline ? problems : ['the arrays have not started yet', ...problems];
  }
}
