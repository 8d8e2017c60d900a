import type { Command } from 'commander';
import {
  type BrokerConfig,
  brokerUrlProblem,
  DEFAULT_EMBEDDED,
  type EmbeddedConfig,
  isEncrypted,
} from '../config/broker-schema.js';
import { daemonKeys } from '../config/daemon-schema.js';
import { InputError } from '../errors.js';
import { readSecret, readTls } from '../mqtt/credentials.js';
import type { Endpoint } from '../mqtt/link.js';
import { localAuthority } from '../mqtt/listen.js';
import { DEFAULT_PREFIX } from '../wire/topics.js';

export interface ConnectionFlags {
  readonly url?: string;
  readonly config?: string;
  readonly prefix?: string;
  readonly username?: string;
  readonly passwordFile?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export interface Connection {
  readonly endpoint: Endpoint;
  readonly prefix: string;
}

/** Adds the flags of every command that is a broker's client. A command may define its own `--config` first. */
export function addConnectionFlags(command: Command): Command {
  if (!command.options.some(({ long }) => long === '--config')) {
    command.option('--config <file>', "the daemon's config, for its broker and prefix");
  }
  return command
    .optionsGroup('Connection:')
    .option('--url <url>', "the broker (default: the config's, or mqtt://127.0.0.1:1883)")
    .option('--prefix <prefix>', `the topics' prefix (default: the config's, or ${DEFAULT_PREFIX})`)
    .option('--username <name>', 'the login (or set GAINLOCK_USERNAME)')
    .option('--password-file <file>', 'holds the password (or set GAINLOCK_PASSWORD)')
    .option('--ca <file>', "the PEM certificate that vouches for the broker's")
    .option('--cert <file>', 'a PEM client certificate')
    .option('--key <file>', "the client certificate's PEM key")
    .optionsGroup('Options:');
}

/** Flags come first, then the environment, then the config that `--config` named. */
export function resolveConnection(
  flags: ConnectionFlags,
  config?: { readonly broker: BrokerConfig; readonly prefix: string },
): Connection {
  const problem = flags.url === undefined ? undefined : brokerUrlProblem(flags.url);
  if (problem) throw new InputError(`--url: ${problem}.`);
  const prefix = daemonKeys.prefix.safeParse(flags.prefix ?? config?.prefix);
  if (!prefix.success) throw new InputError(`--prefix: ${prefix.error.issues[0].message}.`);

  // The config's secrets belong to the config's broker, and go to no other.
  const broker = flags.url === undefined || flags.url === config?.broker.url ? config?.broker : undefined;
  const url = flags.url ?? broker?.url ?? embeddedUrl(broker?.embedded ?? DEFAULT_EMBEDDED);
  return { endpoint: { url, ...loginOf(flags, broker), tls: tlsOf(flags, url, broker) }, prefix: prefix.data };
}

function embeddedUrl({ host, port, tls }: EmbeddedConfig): string {
  if (port === 0)
    throw new InputError("The config lets the daemon pick a port: give --url as the daemon's log shows it.");
  return `${tls ? 'mqtts' : 'mqtt'}://${localAuthority(host, port)}`;
}

function loginOf(flags: ConnectionFlags, broker?: BrokerConfig): Pick<Endpoint, 'username' | 'password'> {
  const username = flags.username ?? (process.env.GAINLOCK_USERNAME || broker?.username);
  const given =
    flags.passwordFile === undefined
      ? process.env.GAINLOCK_PASSWORD || undefined
      : readSecret({ file: flags.passwordFile }, '--password-file');
  if (username === undefined) {
    if (given) throw new InputError('A password needs a username: give --username, or set GAINLOCK_USERNAME.');
    return {};
  }
  const user = username === broker?.username ? broker : broker?.users.find(({ name }) => name === username);
  return { username, password: given ?? (user?.password && readSecret(user.password, `The password of ${username}`)) };
}

function tlsOf({ ca, cert, key }: ConnectionFlags, url: string, broker?: BrokerConfig): Endpoint['tls'] {
  if (!cert !== !key) throw new InputError('A client certificate needs both --cert and --key.');
  if (!isEncrypted(url)) {
    if (ca || cert) throw new InputError(`--ca and --cert need an mqtts:// or wss:// address, and this is ${url}.`);
    return undefined;
  }
  const authority = ca ?? broker?.tls?.ca ?? broker?.embedded?.tls?.cert;
  return readTls({ ...broker?.tls, ...(cert && { cert, key }), ca: authority }, 'TLS');
}
