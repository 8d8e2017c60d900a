import { Readable } from 'node:stream';
import type { Aedes } from 'aedes';
import { LIMITS } from '../../limits.js';

/** A publish, or the PUBREL that takes its place at QoS 2. It gets its `messageId` when it is first sent. */
interface Queued {
  readonly cmd: string;
  readonly brokerCounter?: number;
  readonly payload?: Buffer;
  readonly qos?: number;
  readonly retain?: boolean;
  readonly messageId?: number;
}

interface OfflineSession {
  readonly id: string;
}

/** The part of aedes's in-memory store that holds persistent sessions. */
interface SessionStore {
  outgoingEnqueueCombi(subscriptions: { clientId: string; qos: number }[], packet: Queued): Promise<void>;
  outgoingUpdate(session: OfflineSession, packet: Queued): Promise<void>;
  outgoingClearMessageId(session: OfflineSession, packet: Queued): Promise<Queued | undefined>;
  outgoingStream(session: OfflineSession): Readable;
  addSubscriptions(session: OfflineSession, subscriptions: object[]): Promise<void>;
  incomingStorePacket(session: OfflineSession, packet: Queued): Promise<void>;
  cleanSubscriptions(session: OfflineSession): Promise<void>;
  cleanIncoming(session: OfflineSession): Promise<void>;
}

/** Unacknowledged messages, oldest first, by the broker's count of them. */
class Queue {
  readonly packets = new Map<number | undefined, Queued>();
  #bytes = 0;

  get overfull(): boolean {
    return this.packets.size > LIMITS.offlineMessages || this.#bytes > LIMITS.offlineBytes;
  }

  set(key: number | undefined, packet: Queued): void {
    this.#bytes += (packet.payload?.length ?? 0) - (this.packets.get(key)?.payload?.length ?? 0);
    this.packets.set(key, packet);
  }

  remove(key: number | undefined): Queued | undefined {
    const packet = this.packets.get(key);
    this.#bytes -= packet?.payload?.length ?? 0;
    this.packets.delete(key);
    return packet;
  }

  keyOfSent(messageId: number | undefined): number | undefined {
    if (messageId === undefined) return undefined;
    for (const [key, packet] of this.packets) if (packet.messageId === messageId) return key;
    return undefined;
  }
}

/** Replaces aedes's queues, which grow without end, by ones that drop their oldest messages, and the oldest sessions. */
export function limitOfflineQueues(broker: Aedes, onDrop: (clientId: string) => void): void {
  const store = (broker as unknown as { persistence: SessionStore }).persistence;
  const queues = new Map<string, Queue>();
  const absent = new Set<string>();

  store.outgoingEnqueueCombi = async (subscriptions, packet) => {
    // A client's overlapping filters give it one copy, at the highest of their QoS levels.
    for (const { clientId, qos } of subscriptions.toSorted((a, b) => a.qos - b.qos)) {
      const queue = queues.get(clientId) ?? new Queue();
      queues.set(clientId, queue);
      queue.set(packet.brokerCounter, { ...packet, qos: Math.min(qos, packet.qos ?? qos), retain: false });
      while (queue.overfull) {
        queue.remove(queue.packets.keys().next().value);
        onDrop(clientId);
      }
    }
  };
  store.outgoingUpdate = async ({ id }, packet) => {
    const queue = queues.get(id);
    const key = packet.cmd === 'publish' ? packet.brokerCounter : queue?.keyOfSent(packet.messageId);
    if (queue?.packets.has(key)) queue.set(key, packet);
  };
  store.outgoingClearMessageId = async ({ id }, { messageId }) => {
    const queue = queues.get(id);
    const removed = queue?.remove(queue.keyOfSent(messageId));
    if (queue?.packets.size === 0) queues.delete(id);
    return removed;
  };
  store.outgoingStream = ({ id }) => Readable.from([...(queues.get(id)?.packets.values() ?? [])]);

  // aedes stores a SUBSCRIBE's whole list once for each of its filters, which takes quadratic time.
  const addSubscriptions = store.addSubscriptions.bind(store);
  const stored = new WeakSet<object[]>();
  store.addSubscriptions = async (session, subscriptions) => {
    if (stored.has(subscriptions)) return;
    stored.add(subscriptions);
    await addSubscriptions(session, subscriptions);
  };
  // A QoS 2 message is kept until its release only to spot a repeat of its id, which needs no payload.
  const storeIncoming = store.incomingStorePacket.bind(store);
  store.incomingStorePacket = (session, { cmd, messageId }) => storeIncoming(session, { cmd, messageId });

  broker.on('client', ({ id }) => absent.delete(id));
  broker.on('clientDisconnect', ({ id, clean }) => {
    if (!clean) absent.add(id);
    if (absent.size <= LIMITS.offlineSessions) return;
    const [oldest] = absent;
    absent.delete(oldest);
    queues.delete(oldest);
    store.cleanSubscriptions({ id: oldest });
    store.cleanIncoming({ id: oldest });
  });
}
