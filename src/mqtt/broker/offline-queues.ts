import type { Aedes } from 'aedes';
import { LIMITS } from '../../limits.js';

interface Queued {
  readonly payload?: Buffer;
  readonly messageId?: number;
}

interface SessionId {
  readonly id: string;
}

/** The part of aedes's in-memory store that holds persistent sessions. */
interface SessionStore {
  outgoingEnqueue(subscription: { clientId: string }, packet: Queued): Promise<void>;
  outgoingEnqueueCombi(subscriptions: { clientId: string }[], packet: Queued): Promise<void>;
  outgoingClearMessageId(session: SessionId, packet: Queued): Promise<Queued | undefined>;
  outgoingStream(session: SessionId): AsyncIterable<Queued>;
  cleanSubscriptions(session: SessionId): Promise<void>;
  cleanIncoming(session: SessionId): Promise<void>;
}

/** aedes queues for an absent client without end. This drops a queue's oldest messages, and the oldest sessions. */
export function limitOfflineQueues(broker: Aedes, onDrop: (clientId: string) => void): void {
  const store = (broker as unknown as { persistence: SessionStore }).persistence;
  const sizes = new Map<string, { messages: number; bytes: number }>();
  const absent = new Set<string>();

  function count(id: string, packet: Queued, sign: 1 | -1): void {
    const size = sizes.get(id) ?? { messages: 0, bytes: 0 };
    size.messages += sign;
    size.bytes += sign * (packet.payload?.length ?? 0);
    if (size.messages > 0) sizes.set(id, size);
    else sizes.delete(id);
  }

  function isFull(id: string): boolean {
    const size = sizes.get(id);
    return size !== undefined && (size.messages >= LIMITS.offlineMessages || size.bytes >= LIMITS.offlineBytes);
  }

  const clear = store.outgoingClearMessageId.bind(store);
  store.outgoingClearMessageId = async (session, packet) => {
    const removed = await clear(session, packet);
    if (removed) count(session.id, removed, -1);
    return removed;
  };

  async function enqueue(id: string, packet: Queued): Promise<void> {
    while (isFull(id)) {
      onDrop(id);
      // A message not yet sent has no id. If all were sent and none acknowledged, the new one is what goes.
      if (!(await store.outgoingClearMessageId({ id }, { messageId: undefined }))) return;
    }
    count(id, packet, 1);
    await store.outgoingEnqueue({ clientId: id }, packet);
  }

  // One at a time, or a burst would pass the test for room all at once.
  let previous = Promise.resolve();
  store.outgoingEnqueueCombi = (subscriptions, packet) => {
    previous = previous.then(async () => {
      for (const id of new Set(subscriptions.map(({ clientId }) => clientId))) await enqueue(id, packet);
    });
    return previous;
  };

  async function forget(id: string): Promise<void> {
    await store.cleanSubscriptions({ id });
    await store.cleanIncoming({ id });
    for await (const packet of store.outgoingStream({ id })) await store.outgoingClearMessageId({ id }, packet);
  }

  broker.on('client', ({ id }) => absent.delete(id));
  broker.on('clientDisconnect', ({ id, clean }) => {
    if (!clean) absent.add(id);
    if (absent.size <= LIMITS.offlineSessions) return;
    const [oldest] = absent;
    absent.delete(oldest);
    forget(oldest);
  });
}
