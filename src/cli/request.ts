import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import { EMPTY, filter, firstValueFrom, map, ReplaySubject, timeout } from 'rxjs';
import { pickArray } from '../config/load.js';
import { InputError } from '../errors.js';
import { connect } from '../mqtt/connection.js';
import type { REQUEST_NAMES, ResponseMessage } from '../wire/messages.js';
import { TOPICS, topicOf } from '../wire/topics.js';
import { addClientFlags, type ClientFlags, resolveClient } from './client.js';
import { addConnectionFlags } from './connection.js';
import { parsePositive, wholeNumberFrom } from './flag-values.js';
import { printable } from './printable.js';
import { type Source, whyUnserved } from './survey.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const UNSERVED_SECONDS = 2;

type RequestName = (typeof REQUEST_NAMES)[number];

interface Flags extends ClientFlags {
  readonly band?: number;
  readonly timeout: number;
}

/** A command that sends the request of its name. */
export interface RequestCommand<OwnFlags> {
  readonly name: RequestName;
  readonly summary: string;
  readonly description: string;
  /** What has become of the array, after its id. */
  readonly outcome: string;
  /** More flags of the example. */
  readonly example?: string;
  addFlags?(command: Command): void;
  /** The request's own keys. */
  keysOf?(flags: OwnFlags): object | Promise<object>;
}

async function ask(
  { link, prefix }: Source,
  address: { array: string; name: RequestName },
  keys: object,
  seconds: number,
): Promise<ResponseMessage> {
  const transaction = randomUUID();
  const replies = new ReplaySubject<ResponseMessage>(1);
  link
    .messages(topicOf(prefix, 'response', address))
    .pipe(
      filter(({ payload }) => payload.includes(transaction)),
      map(({ payload }): ResponseMessage => JSON.parse(`${payload}`)),
    )
    .subscribe(replies);
  await link.ready();
  const topic = topicOf(prefix, 'request', address);
  const rights = `this login may publish to ${topic}, as an operator's may`;
  if (!(await link.publish(topic, JSON.stringify({ transaction, ...keys }), TOPICS.request))) {
    throw new Error(`The broker hung up. Check that ${rights}.`);
  }
  const inTime = replies.pipe(timeout({ first: Math.min(LONGEST_TIMER_MS, 1000 * seconds), with: () => EMPTY }));
  const reply = await firstValueFrom(inTime, { defaultValue: undefined });
  if (reply) return reply;
  throw new Error(
    `No reply came within ${seconds} s. A busy daemon may yet follow the request: see gainlock status, and check that ${rights}.`,
  );
}

async function request<OwnFlags>(
  { name, outcome, keysOf }: RequestCommand<OwnFlags>,
  flags: Flags & OwnFlags,
): Promise<void> {
  const keys = { band: flags.band, ...(await keysOf?.(flags)) };
  const { endpoint, prefix, config, array: named } = await resolveClient(flags);
  const array = named ?? (config && pickArray(config).id);
  if (array === undefined) throw new InputError("Name the array with --array, or give the daemon's --config.");
  const source = { link: await connect(endpoint), prefix };
  try {
    // The request is sent all the same, since a wrong clock here can make a live daemon look gone.
    const unserved = await whyUnserved(source, array);
    const seconds = unserved ? Math.min(UNSERVED_SECONDS, flags.timeout) : flags.timeout;
    const reply = await ask(source, { array, name }, keys, seconds).catch((error) => {
      throw unserved ? new Error(printable(unserved)) : error;
    });
    if (reply.status === 'error') throw new InputError(`The daemon refused: ${printable(reply.error)}`);
    process.stdout.write(`${array}${flags.band === undefined ? '' : `, band ${flags.band}`}: ${outcome}\n`);
  } finally {
    await source.link.close();
  }
}

export function registerRequest<OwnFlags>(program: Command, kind: RequestCommand<OwnFlags>): void {
  const command = program.command(kind.name).summary(kind.summary).description(kind.description);
  addClientFlags(command, 'which array, unless the config has just one')
    .option('--band <index>', 'only this band, from 0', wholeNumberFrom(0))
    .option('--timeout <seconds>', 'how long to wait for the reply', parsePositive, 30);
  kind.addFlags?.(command);
  addConnectionFlags(command)
    .addHelpText('after', `\nExample:\n  gainlock ${kind.name} --array roof${kind.example ?? ''}`)
    .action((flags) => request(kind, flags));
}
