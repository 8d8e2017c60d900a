import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { Registry } from 'prom-client';
import type { Config } from '../config/types.js';
import { messageOf } from '../errors.js';
import { type Logger, silentLogger } from '../logging.js';
import { openBroker } from '../mqtt/open-broker.js';
import type { DaemonPresence } from '../wire/messages.js';
import { topicOf } from '../wire/topics.js';
import type { ArrayService } from './array-service.js';
import { historyRoute } from './history/route.js';
import { startHttpServer } from './http/server.js';
import { Inbox } from './inbox.js';
import { registerMetrics } from './metrics.js';
import { reloadable } from './reload.js';
import type { LocalFeed } from './samples/local-feed.js';
import { ServedArrays } from './served-arrays.js';
import { lockDirectory } from './state/directory-lock.js';

export interface DaemonOptions {
  /** Silent if absent. */
  readonly logger?: Logger;
  readonly feed?: LocalFeed;
}

export interface Daemon {
  /** Both have the ports that were picked. */
  readonly brokerUrl: string;
  readonly httpUrl: string;
  /** Settles when the daemon has stopped, and rejects if an error stopped it. */
  readonly stopped: Promise<void>;
  /** Follows a new config, and leaves unchanged arrays alone. A bad one is logged and changes nothing. Never rejects. */
  reload(load: () => Promise<Config>): Promise<void>;
  /** Saves the state, says `offline`, and frees the ports, the threads and the state directory. */
  stop(): Promise<void>;
}

type Cleanup = () => Promise<unknown>;

/**
 * Starts to serve the config's arrays. With the embedded broker it resolves once they are online. An external broker
 * need not be up: the arrays then start when it is. No signal handler is installed.
 */
export async function startDaemon(config: Config, options: DaemonOptions = {}): Promise<Daemon> {
  const run = new DaemonRun(config, options.logger ?? silentLogger, options.feed);
  try {
    return { ...(await run.start()), stopped: run.stopped, reload: (load) => run.reload(load), stop: () => run.stop() };
  } catch (error) {
    await run.stop();
    throw error;
  }
}

/** The same on every start, so that a daemon's `offline` is replaced by its own `online`. */
function defaultName({ arrays, share }: Config): string {
  const ids = arrays.map(({ id }) => id).sort();
  const digest = createHash('sha256').update(ids.join('/')).digest('hex').slice(0, 6);
  const host = hostname().replace(/[^\w.-]/g, '-');
  return `${host.slice(0, 50)}-${share?.shard ? `shard-${share.shard.index}` : digest}`;
}

/** For the log. */
function briefly(ids: readonly string[]): readonly string[] | number {
  return ids.length > 20 ? ids.length : ids;
}

function presence(state: DaemonPresence['state']): string {
  return JSON.stringify({ state } satisfies DaemonPresence);
}

class DaemonRun {
  readonly stopped: Promise<void>;
  private readonly registry = new Registry();
  private readonly metrics = registerMetrics(this.registry, () => this.services());
  private arrays: ServedArrays | undefined;
  private changing: Promise<void> = Promise.resolve();
  /** Run last first. */
  private readonly cleanups: Cleanup[] = [];
  private settle: (error?: unknown) => void = () => {};
  private stopping: Promise<void> | undefined;
  private isOnline = false;

  constructor(
    private config: Config,
    private readonly logger: Logger,
    private readonly feed?: LocalFeed,
  ) {
    this.stopped = new Promise((resolve, reject) => {
      this.settle = (error) => (error === undefined ? resolve() : reject(error));
    });
    // A caller need not watch it.
    this.stopped.catch(() => {});
  }

  async start(): Promise<Pick<Daemon, 'brokerUrl' | 'httpUrl'>> {
    const { config, logger, cleanups, registry, metrics } = this;
    const name = config.name ?? defaultName(config);
    const will = { topic: topicOf(config.prefix, 'daemon', { name }), payload: presence('offline') };

    cleanups.push(await lockDirectory(config.state.directory, logger));
    const broker = await openBroker(config.broker, { prefix: config.prefix, logger, registry, will });
    cleanups.push(() => broker.close());
    const routes = { '/history': historyRoute(() => this.config) };
    const http = await startHttpServer(config.http, { broker, logger, registry, routes, health: () => this.health() });
    cleanups.push(() => http.close());
    logger.info({ daemon: name, broker: broker.url, dashboard: http.url }, 'started');

    const { link } = broker;
    const isEmbedded = config.broker.url === undefined;
    const inbox = new Inbox(link, config.prefix, isEmbedded || (config.broker.wildcards ?? !config.share));
    const arrays = new ServedArrays(
      { config, name, instance: randomUUID(), link, inbox, logger, feed: this.feed },
      {
        onSolved: (seconds) => metrics.solveSeconds.observe(seconds),
        onFailure: () => metrics.calibratorFailures.inc(),
        onFatal: (error) => this.stop(error),
      },
    );
    this.arrays = arrays;
    cleanups.push(() => arrays.close());

    const serving = arrays.serve(config).then(({ added }) => {
      if (this.stopping) return;
      link.retain(will.topic, presence('online'));
      this.isOnline = true;
      logger.info({ arrays: briefly(added) }, 'online');
    });
    if (isEmbedded) await serving;
    else this.changing = serving.catch((error) => this.stop(error));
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

  /** Reloads take turns, after the start. */
  reload(load: () => Promise<Config>): Promise<void> {
    this.changing = this.changing
      .then(async () => {
        const { arrays, logger } = this;
        if (!arrays || this.stopping) return;
        try {
          const { config, needRestart } = reloadable(this.config, await load());
          await arrays.vet(config);
          if (needRestart.length > 0)
            logger.warn(`a change to ${needRestart.join(', ')} takes a restart, and is not applied`);
          this.config = config;
        } catch (error) {
          this.metrics.reloadRefused.set(1);
          return logger.error(`the config is not reloaded, and nothing has changed: ${messageOf(error)}`);
        }
        this.metrics.reloadRefused.set(0);
        const { added, changed, removed } = await arrays.serve(this.config);
        logger.info({ added: briefly(added), changed: briefly(changed), removed: briefly(removed) }, 'reloaded');
      })
      .catch((error) => this.stop(error));
    return this.changing;
  }

  private services(): Iterable<ArrayService> {
    return this.arrays?.services.values() ?? [];
  }

  private health(): string[] {
    const problems = [...this.services()].flatMap(({ context }) =>
      context.problems.list().map((problem) => `${context.array.id}: ${problem}`),
    );
    return this.isOnline ? problems : ['the arrays have not started yet', ...problems];
  }
}
