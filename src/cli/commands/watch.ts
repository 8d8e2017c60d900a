import type { Command } from 'commander';
import {
  auditTime,
  EMPTY,
  filter,
  firstValueFrom,
  interval,
  map,
  mergeMap,
  type Observable,
  of,
  tap,
  timeout,
} from 'rxjs';
import { messageOf } from '../../errors.js';
import { createLogger } from '../../logging.js';
import { connect } from '../../mqtt/connection.js';
import type { Link, Message } from '../../mqtt/link.js';
import { decodeGainUpdate, type GainUpdate } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { asHeld } from '../../wire/staleness.js';
import { topicOf } from '../../wire/topics.js';
import { addClientFlags, type ClientFlags, resolveClient } from '../client.js';
import { addConnectionFlags } from '../connection.js';
import { readOfflineDaemons, type Source, whyStale } from '../survey.js';
import { createWarn } from '../warn.js';
import { renderScreen, renderUpdate } from '../watch-view.js';

const FIRST_UPDATE_MS = 5000;
const REDRAW_MS = 250;
const PRINT_MS = 1000;
const HOME_AND_CLEAR = '\x1b[H\x1b[J';

interface Flags extends ClientFlags {
  readonly json?: boolean;
  readonly once?: boolean;
}

const print = (text: string): void => void process.stdout.write(`${text}\n`);
const byArray = (latest: Map<string, GainUpdate>): GainUpdate[] =>
  [...latest.values()].sort((a, b) => a.array.localeCompare(b.array));

function asJson(update: GainUpdate, offline?: ReadonlySet<string>): string {
  const stale = whyStale(update, Date.now(), offline);
  return JSON.stringify(gainUpdateToJson(stale ? asHeld(update, stale) : update));
}

function updatesOf(link: Link, topic: string): Observable<GainUpdate> {
  const warn = createWarn();
  function decode({ payload }: Message): Observable<GainUpdate> {
    try {
      return of(decodeGainUpdate(payload));
    } catch (error) {
      warn(messageOf(error));
      return EMPTY;
    }
  }
  return link.messages(topic).pipe(
    filter(({ payload }) => payload.length > 0),
    mergeMap(decode),
  );
}

/** Each array's newest update since the last emission, at most once in `periodMs`. */
function newestEvery(updates: Observable<GainUpdate>, periodMs: number): Observable<GainUpdate[]> {
  const fresh = new Map<string, GainUpdate>();
  return updates.pipe(
    tap((update) => fresh.set(update.array, update)),
    auditTime(periodMs),
    map(() => byArray(fresh)),
    tap(() => fresh.clear()),
  );
}

async function printOnce(source: Source, topic: string, json?: boolean): Promise<void> {
  const inTime = newestEvery(updatesOf(source.link, topic), REDRAW_MS).pipe(
    timeout({ first: FIRST_UPDATE_MS, with: () => EMPTY }),
  );
  const [newest, offline] = await Promise.all([
    firstValueFrom(inTime, { defaultValue: [] }),
    readOfflineDaemons(source),
  ]);
  if (newest.length === 0)
    throw new Error(`There are no gains on ${topic}. Check the daemon, the prefix and the array.`);
  for (const update of newest) print(json ? asJson(update, offline) : `${renderUpdate(update, Date.now(), offline)}\n`);
}

function redraw(updates: Observable<GainUpdate>, link: Link): Promise<void> {
  const latest = new Map<string, GainUpdate>();
  const drawing = interval(REDRAW_MS).subscribe(() => {
    if (latest.size === 0) return;
    const screen = { rows: process.stdout.rows, columns: process.stdout.columns, problem: link.state().problem };
    process.stdout.write(HOME_AND_CLEAR + renderScreen(byArray(latest), Date.now(), screen));
  });
  return updates.forEach((update) => void latest.set(update.array, update)).finally(() => drawing.unsubscribe());
}

async function watch(flags: Flags): Promise<void> {
  const { endpoint, prefix, array } = await resolveClient(flags);
  const topic = topicOf(prefix, 'gains', { array });
  const isLive = process.stdout.isTTY && !flags.json && !flags.once;
  const link = await connect({ ...endpoint, logger: createLogger({ level: isLive ? 'silent' : 'warn' }) });
  const updates = updatesOf(link, topic);
  try {
    if (flags.once) return await printOnce({ link, prefix }, topic, flags.json);
    process.stderr.write(`Watching ${topic} on ${endpoint.url}. Press Ctrl-C to stop.\n`);
    if (flags.json) return await updates.forEach((update) => void print(asJson(update)));
    if (isLive) return await redraw(updates, link);
    await newestEvery(updates, PRINT_MS).forEach((newest) => {
      for (const update of newest) print(`${renderUpdate(update, Date.now())}\n`);
    });
  } finally {
    await link.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('watch')
    .summary('print live gains as a table')
    .description('Shows the published gains: redrawn on a terminal, and otherwise printed at most once a second.');
  addClientFlags(command, 'only this array')
    .option('--json', 'print every update as a line of JSON')
    .option('--once', 'print the current gains and exit');
  addConnectionFlags(command)
    .addHelpText('after', '\nExample:\n  gainlock watch --url mqtt://127.0.0.1:1883 --array roof')
    .action(watch);
}
