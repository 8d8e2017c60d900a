import type { Aedes, AedesPublishPacket } from 'aedes';
import { BehaviorSubject, Observable, Subject, takeUntil } from 'rxjs';
import { overlaps } from '../filters.js';
import { type Link, type LinkState, type Message, toBuffer, type Will } from '../link.js';

/** The daemon's link to its own broker: function calls, with no socket and no second round of parsing. */
export function createDirectLink(aedes: Aedes, retained: ReadonlyMap<string, Buffer>, will?: Will): Link {
  const state = new BehaviorSubject<LinkState>({ connected: true });
  const closed = new Subject<void>();

  const publish: Link['publish'] = (topic, payload, { qos = 0, retain = false } = {}) =>
    new Promise((resolve) => {
      if (!state.value.connected) return resolve(false);
      const packet = { cmd: 'publish', topic, payload: toBuffer(payload), qos, retain, dup: false } as const;
      aedes.publish(packet, (error) => resolve(!error));
    });

  const retainedUnder = (filter: string): Message[] =>
    [...retained].flatMap(([topic, payload]) => (overlaps(filter, topic) ? { topic, payload, retained: true } : []));

  const messages = (filter: string): Observable<Message> =>
    new Observable<Message>((subscriber) => {
      if (!state.value.connected) return subscriber.complete();
      const deliver = ({ topic, payload }: AedesPublishPacket, done: () => void): void => {
        subscriber.next({ topic, payload: payload as Buffer, retained: false });
        // Not at once, which would re-enter the sender's parser; nor a turn later, when a burst has outlived the young heap.
        process.nextTick(done);
      };
      aedes.subscribe(filter, deliver, () => {});
      for (const message of retainedUnder(filter)) subscriber.next(message);
      return () => aedes.unsubscribe(filter, deliver, () => {});
    }).pipe(takeUntil(closed));

  return {
    state$: state.asObservable(),
    state: () => state.value,
    messages,
    ready: async () => {},
    publish,
    retain: (topic, payload) => void publish(topic, payload, { qos: 1, retain: true }),
    release() {},
    whyUndelivered: () => undefined,
    readRetained: async (filter) => retainedUnder(filter),
    async close() {
      closed.next();
      const goodbye = will && publish(will.topic, will.payload, { qos: 1, retain: true });
      state.next({ connected: false });
      state.complete();
      await goodbye;
    },
  };
}
