// What the broker's retained messages say of who serves an array.

import { connect } from '../mqtt/connection.js';
import type { Link } from '../mqtt/link.js';
import { decodeGainUpdate, type GainUpdate } from '../wire/gain-update.js';
import type { DaemonPresence } from '../wire/messages.js';
import { isStale, STALE } from '../wire/staleness.js';
import { parseTopic, type TopicKind, topicOf } from '../wire/topics.js';
import type { Connection } from './connection.js';
import { printable } from './printable.js';
import { createWarn } from './warn.js';

export interface Source {
  readonly link: Link;
  readonly prefix: string;
}

/** By array, or by name for a topic that has none. What cannot be parsed is left out. Undefined if it may not be read. */
export async function readAll<Value>(
  { link, prefix }: Source,
  kind: TopicKind,
  parse: (payload: Buffer) => Value,
  array?: string,
): Promise<Map<string, Value> | undefined> {
  const messages = await link.readRetained(topicOf(prefix, kind, { array }), () => array !== undefined);
  const values = new Map<string, Value>();
  for (const { topic, payload } of messages ?? []) {
    const address = parseTopic(prefix, topic);
    try {
      if (address && payload.length > 0) values.set(address.array || address.name, parse(payload));
    } catch {
      // Someone else's message.
    }
  }
  return messages && values;
}

export async function readOfflineDaemons(source: Source): Promise<Set<string>> {
  const presences = await readAll<DaemonPresence>(source, 'daemon', (payload) => JSON.parse(`${payload}`));
  return new Set([...(presences ?? [])].flatMap(([name, presence]) => (presence?.state === 'offline' ? name : [])));
}

/** Why nobody tracks these gains, if nobody does. A last will tells of it sooner than the update's own time. */
export function whyStale(update: GainUpdate, nowMs: number, offline?: ReadonlySet<string>): string | undefined {
  if (update.daemon && offline?.has(update.daemon)) return `Its daemon, ${update.daemon}, is offline.`;
  return isStale(update, nowMs) ? STALE : undefined;
}

/** A sentence, if no daemon serves the array. It reads only what a node's login may. */
export async function whyUnserved(source: Source, array: string): Promise<string | undefined> {
  const [gains, offline] = await Promise.all([
    readAll(source, 'gains', decodeGainUpdate, array),
    readOfflineDaemons(source),
  ]);
  const update = gains?.get(array);
  const why = update
    ? whyStale(update, Date.now(), offline)
    : gains && `There are no gains on ${topicOf(source.prefix, 'gains', { array })}.`;
  return (
    why &&
    `No daemon serves the array ${JSON.stringify(array)}. ${why} Start one with gainlock run, or check the broker, the prefix and the array's id.`
  );
}

/** On a connection of its own, since some brokers hang up on a login that may only publish. */
export async function warnIfUnserved({ endpoint, prefix }: Connection, array: string): Promise<void> {
  const link = await connect(endpoint).catch(() => undefined);
  if (!link) return;
  link.state$.subscribe(({ connected }) => connected || link.close());
  const why = await whyUnserved({ link, prefix }, array);
  await link.close();
  if (why) createWarn()(printable(why));
}
