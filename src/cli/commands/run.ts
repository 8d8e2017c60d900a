import { once } from 'node:events';
import { type Command, InvalidArgumentError } from 'commander';
import { ReplaySubject } from 'rxjs';
import { daemonName } from '../../config/daemon-schema.js';
import { loadConfig } from '../../config/load.js';
import type { Shard } from '../../config/shard.js';
import type { Config } from '../../config/types.js';
import { startDaemon } from '../../daemon/daemon.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { createLogger } from '../../logging.js';
import { type DaemonFlags, withDaemonFlags } from '../daemon-flags.js';
import { BY_DEFAULT, requireConfig } from '../default-config.js';
import { parsePort } from '../flag-values.js';
import { abortOnInterrupt } from '../interrupt.js';

interface Flags extends DaemonFlags {
  readonly config?: string;
  readonly arrays?: string[];
  readonly shard?: Shard;
}

function parseList(text: string, earlier: string[] = []): string[] {
  const ids = text.split(',').map((id) => id.trim());
  if (ids.includes('')) throw new InvalidArgumentError('Give array ids with commas between them.');
  return [...earlier, ...ids];
}

function parseShard(text: string): Shard {
  const [index, count] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < count && count <= LIMITS.arrays) return { index, count };
  throw new InvalidArgumentError(`Give K/N, with K from 0 to N - 1 and N up to ${LIMITS.arrays}, such as 0/3.`);
}

function parseName(text: string): string {
  const { error } = daemonName.safeParse(text);
  if (error) throw new InvalidArgumentError(`${error.issues[0].message}.`);
  return text;
}

function withFlags(config: Config, flags: Flags): Config {
  if (flags.shard && flags.shard.count > 1 && !config.broker.url) {
    throw new InputError('Shards must share one broker. Set broker.url in the config.');
  }
  return withDaemonFlags(config, flags);
}

async function run(flags: Flags): Promise<void> {
  // One that comes during start-up is followed after it.
  const hangups = new ReplaySubject<void>(1);
  process.on('SIGHUP', () => hangups.next());
  const logger = createLogger();
  const path = requireConfig(flags.config);
  async function load(): Promise<Config> {
    const config = withFlags(await loadConfig(path, { arrays: flags.arrays, shard: flags.shard }), flags);
    for (const warning of config.warnings) logger.warn(warning);
    return config;
  }

  const config = await load();
  const interrupted = once(abortOnInterrupt(['SIGINT', 'SIGTERM']).signal, 'abort');
  const daemon = await startDaemon(config, { logger });
  hangups.subscribe(() => daemon.reload(load));
  interrupted.then(daemon.stop);
  await daemon.stopped;
  logger.info('stopped');
}

export function register(program: Command): void {
  program
    .command('run')
    .summary('run the daemon')
    .description(
      "Calibrates the config's arrays from their live snapshots or samples, and publishes the gains until it is stopped. SIGHUP reloads the config.",
    )
    .option('--config <file>', `the YAML config ${BY_DEFAULT}`)
    .option('--arrays <ids>', "this daemon's share, with commas between (default: all)", parseList)
    .option('--shard <K/N>', 'a stable share of the arrays, as daemon K of N, counting from 0', parseShard)
    .option('--name <name>', 'its name in the _daemon topic (default: from the host and its share)', parseName)
    .option('--state-directory <folder>', "where gains and history are kept (default: the config's)")
    .option('--mqtt-port <port>', "the embedded broker's port; 0 picks a free one", parsePort)
    .option('--http-port <port>', 'the port of the dashboard, /healthz and /metrics; 0 picks a free one', parsePort)
    .addHelpText(
      'after',
      '\nExamples:\n  gainlock run --config gainlock.yaml --arrays roof,lab\n  gainlock run --config site.yaml --shard 0/3',
    )
    .action(run);
}
