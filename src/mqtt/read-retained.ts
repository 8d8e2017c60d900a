import { EMPTY, filter, firstValueFrom, ReplaySubject, timeout } from 'rxjs';
import type { Message } from './link.js';
import type { Listeners } from './listeners.js';
import type { Session } from './session.js';

/** For a broker that looks up its retained messages only after it has answered the subscription. */
const LOOKUP_MS = 250;

/**
 * `Link.readRetained` on one connection. MQTT does not mark the end of the retained messages, but a connection keeps
 * its order: whatever the broker has sent comes before its answer to a later packet, however slow the link.
 */
export async function readRetained(
  session: Session,
  listeners: Listeners,
  topicFilter: string,
  isEnough: (message: Message) => boolean = () => false,
): Promise<Message[] | undefined> {
  const messages: Message[] = [];
  const arrivals = new ReplaySubject<Message>();
  arrivals.subscribe((message) => messages.push(message));
  const remove = listeners.add({ filter: topicFilter, qos: 0, onMessage: (message) => arrivals.next(message) });
  try {
    if (!(await session.subscribe(topicFilter, listeners.qosOf(topicFilter)))) return undefined;
    const enough = arrivals.pipe(filter(isEnough), timeout({ first: LOOKUP_MS, with: () => EMPTY }));
    await firstValueFrom(enough, { defaultValue: undefined });
    return (await session.roundTrip()) ? messages : undefined;
  } finally {
    remove();
  }
}
