import type { Command } from 'commander';
import { loadConfig, pickArray, USUAL_SAMPLE_RATE } from '../config/load.js';
import { arrayId } from '../config/schema.js';
import type { Config } from '../config/types.js';
import { validate } from '../config/validate.js';
import { type Connection, type ConnectionFlags, resolveConnection } from './connection.js';
import { BY_DEFAULT, findConfig } from './default-config.js';

export interface ClientFlags extends ConnectionFlags {
  readonly array?: string;
}

export interface Client extends Connection {
  readonly config: Config | undefined;
  /** The one that `--array` named. */
  readonly array: string | undefined;
}

/** For a command that talks to a running daemon. `addConnectionFlags` adds the rest, after the command's own. */
export function addClientFlags(command: Command, arrayHelp: string): Command {
  return command
    .option('--config <file>', `the daemon's config, for its broker and prefix ${BY_DEFAULT}`)
    .option('--array <id>', arrayHelp);
}

export async function resolveClient(flags: ClientFlags): Promise<Client> {
  // Whoever names a broker or a prefix may mean another daemon than this folder's.
  const path = flags.url || flags.prefix ? flags.config : findConfig(flags.config);
  const config = path === undefined ? undefined : await loadConfig(path, { sampleRate: USUAL_SAMPLE_RATE });
  const connection = resolveConnection(flags, config);
  if (!flags.array) return { ...connection, config, array: undefined };
  const array = config ? pickArray(config, flags.array).id : validate(arrayId, flags.array, '--array');
  return { ...connection, config, array };
}
