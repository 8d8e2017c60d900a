import type { Command } from 'commander';
import { connect } from '../../mqtt/connection.js';
import { decodeGainUpdate } from '../../wire/gain-update.js';
import { topicOf } from '../../wire/topics.js';
import { addClientFlags, type ClientFlags, resolveClient } from '../client.js';
import { addConnectionFlags } from '../connection.js';
import { renderStatus, statusSchema, summarise } from '../status-view.js';
import { readAll, readOfflineDaemons } from '../survey.js';

interface Flags extends ClientFlags {
  readonly json?: boolean;
}

async function status(flags: Flags): Promise<void> {
  const { endpoint, prefix, config, array } = await resolveClient(flags);
  const source = { link: await connect(endpoint), prefix };
  const [gains, statuses, offline] = await Promise.all([
    readAll(source, 'gains', decodeGainUpdate, array),
    readAll(source, 'status', (payload) => statusSchema.parse(JSON.parse(`${payload}`)), array),
    readOfflineDaemons(source),
  ]).finally(() => source.link.close());
  if (!gains || !statuses) throw new Error(`This login may not read ${topicOf(prefix, 'status')}. Use a viewer's.`);

  const ids = array ? [array] : (config?.arrays.map(({ id }) => id) ?? [...gains.keys()]);
  if (ids.length === 0)
    throw new Error(`There are no gains on ${topicOf(prefix, 'gains')}. Check the daemon and the prefix.`);
  const summaries = ids
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .map((id) => summarise(id, gains.get(id), statuses.get(id), offline));
  process.stdout.write(
    `${flags.json ? summaries.map((each) => JSON.stringify(each)).join('\n') : renderStatus(summaries)}\n`,
  );
  if (summaries.some(({ served, problems }) => !served || problems.length > 0)) process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('status')
    .summary('say how each live array is doing')
    .description(
      "Prints a row for each of the config's arrays, or without one for each on the broker, and what is wrong. " +
        'It exits with 1 if one has no daemon, or has a problem.',
    );
  addClientFlags(command, 'only this array').option('--json', 'print a line of JSON for each array');
  addConnectionFlags(command)
    .addHelpText('after', '\nExample:\n  gainlock status --config gainlock.yaml')
    .action(status);
}
