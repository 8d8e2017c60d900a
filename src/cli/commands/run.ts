import { once } from 'node:events';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_EMBEDDED } from '../../config/broker-schema.js';
import { daemonName } from '../../config/daemon-schema.js';
import { loadConfig } from '../../config/load.js';
import type { Config } from '../../config/types.js';
import { startDaemon } from '../../daemon/daemon.js';
import { InputError } from '../../errors.js';
import { createLogger } from '../../logging.js';
import { BY_DEFAULT, requireConfig } from '../default-config.js';
import { parsePort } from '../flag-values.js';
import { abortOnInterrupt } from '../interrupt.js';

interface Flags {
  readonly config?: string;
  readonly arrays?: string[];
  readonly name?: string;
  readonly stateDirectory?: string;
  readonly mqttPort?: number;
  readonly httpPort?: number;
}

function parseList(text: string, earlier: string[] = []): string[] {
  const ids = text.split(',').map((id) => id.trim());
  if (ids.includes('')) throw new InvalidArgumentError('Give array ids with commas between them.');
  return [...earlier, ...ids];
}

function parseName(text: string): string {
  const { error } = daemonName.safeParse(text);
  if (error) throw new InvalidArgumentError(`${error.issues[0].message}.`);
  return text;
}

function withFlags(config: Config, { name, stateDirectory, mqttPort, httpPort }: Flags): Config {
  const { broker, http, state } = config;
  if (mqttPort !== undefined && broker.url) {
    throw new InputError('--mqtt-port is for the embedded broker, and this config joins another by broker.url.');
  }
  const embedded =
    mqttPort === undefined ? broker.embedded : { ...(broker.embedded ?? DEFAULT_EMBEDDED), port: mqttPort };
  return {
    ...config,
    name: name ?? config.name,
    broker: { ...broker, embedded },
    http: { ...http, port: httpPort ?? http.port },
    state: { ...state, directory: resolve(stateDirectory ?? state.directory) },
  };
}

async function run(flags: Flags): Promise<void> {
  const logger = createLogger();
  const config = withFlags(await loadConfig(requireConfig(flags.config), { arrays: flags.arrays }), flags);
  for (const warning of config.warnings) logger.warn(warning);

  const interrupted = once(abortOnInterrupt().signal, 'abort');
  const daemon = await startDaemon(config, { logger });
  interrupted.then(daemon.stop);
  await daemon.stopped;
  logger.info('stopped');
}

export function register(program: Command): void {
  program
    .command('run')
    .summary('run the daemon')
    .description(
      "Calibrates the config's arrays from their live snapshots, and publishes the gains until it is stopped.",
    )
    .option('--config <file>', `the YAML config ${BY_DEFAULT}`)
    .option('--arrays <ids>', "this daemon's share, with commas between (default: all)", parseList)
    .option('--name <name>', 'its name in the _daemon topic (default: from the host and the arrays)', parseName)
    .option('--state-directory <folder>', "where gains and history are kept (default: the config's)")
    .option('--mqtt-port <port>', "the embedded broker's port; 0 picks a free one", parsePort)
    .option('--http-port <port>', 'the port of the dashboard, /healthz and /metrics; 0 picks a free one', parsePort)
    .addHelpText('after', '\nExample:\n  gainlock run --config gainlock.yaml --arrays roof,lab')
    .action(run);
}
