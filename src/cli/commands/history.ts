import { resolve } from 'node:path';
import type { Command } from 'commander';
import { loadConfig, pickArray } from '../../config/load.js';
import { parseRange, readHistory } from '../../daemon/history/reader.js';
import { historyDirectory, updateOf } from '../../daemon/history/segments.js';
import { InputError } from '../../errors.js';
import { historyToCsv } from '../../files/gains/csv-writer.js';
import { checkOutputName } from '../../files/known-formats.js';
import { writeOutput, writeStdout } from '../../files/output.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { BY_DEFAULT, requireConfig } from '../default-config.js';

interface Flags {
  readonly config?: string;
  readonly array?: string;
  readonly from?: string;
  readonly to?: string;
  readonly stateDirectory?: string;
  readonly out?: string;
}

function textOf(update: GainUpdate, isFirst: boolean, out = ''): string {
  if (!/\.[ct]sv$/i.test(out)) return `${JSON.stringify(gainUpdateToJson(update))}\n`;
  return historyToCsv(update, { header: isFirst, delimiter: /\.tsv$/i.test(out) ? '\t' : ',' });
}

async function exportHistory(flags: Flags): Promise<void> {
  if (flags.out !== undefined) checkOutputName(flags.out, 'A history', ['.jsonl', '.json', '.csv', '.tsv']);
  const range = parseRange(flags.from, flags.to);
  const config = await loadConfig(requireConfig(flags.config), {
    arrays: flags.array === undefined ? undefined : [flags.array],
  });
  const { id } = pickArray(config, flags.array);
  const directory = historyDirectory(resolve(flags.stateDirectory ?? config.state.directory), id);

  async function writeAll(write: (line: string) => Promise<unknown>): Promise<number> {
    let count = 0;
    for await (const record of readHistory(directory, range)) {
      await write(textOf(updateOf(record), count === 0, flags.out));
      count++;
    }
    if (count > 0) return count;
    const before = flags.to === undefined ? '' : ` up to ${flags.to}`;
    throw new InputError(`${directory} holds no gains${before}. A daemon keeps them there from its first lock on.`);
  }

  if (flags.out === undefined) {
    await writeAll(writeStdout);
    return;
  }
  const count = await writeOutput(flags.out, config.inputs, (file) => writeAll((line) => file.appendFile(line)));
  process.stderr.write(`Wrote ${count} ${count === 1 ? 'update' : 'updates'} to ${flags.out}\n`);
}

export function register(program: Command): void {
  program
    .command('history')
    .summary('export past gains by time range')
    .description(
      "Prints the updates in a daemon's history as lines of JSON, oldest first, beginning with the one in force at " +
        '--from. The daemon may be running. Given such a file, apply uses its last update: the gains in force at --to.',
    )
    .option('--config <file>', `the daemon's config ${BY_DEFAULT}`)
    .option('--array <id>', 'which array, if the config has several')
    .option('--from <time>', 'ISO 8601; local time unless it has a zone (default: the oldest kept)')
    .option('--to <time>', 'the same (default: the newest)')
    .option('--state-directory <folder>', 'if the daemon was given one')
    .option('--out <file>', 'write here and not to standard output; as a table if it ends in .csv or .tsv')
    .addHelpText(
      'after',
      '\nExample:\n  gainlock history --config gainlock.yaml --from 2026-03-01T14:00Z --to 2026-03-01T14:30Z --out gains.jsonl' +
        '\n  gainlock apply recording.wav --gains gains.jsonl --out corrected.wav',
    )
    .action(exportHistory);
}
