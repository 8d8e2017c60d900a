import type { AedesPublishPacket, Client } from 'aedes';
import { LIMITS } from '../../limits.js';
import type { GrantedQos } from './granted-qos.js';

/** Before its login a client has only a CONNECT to send. */
const CONNECT_BYTES = 2 ** 17;

type Deliver = (packet: AedesPublishPacket, done: () => void) => void;

/** What aedes has no option for. The tests of each guard fail if an upgrade moves these. */
interface ClientInternals {
  _parser: { packet: { length: number }; parse(chunk: Buffer): number };
  duplicates: object;
  deliver0: Deliver;
  deliverQoS: Deliver;
  lastForwarded?: number;
}

const internalsOf = (client: Client): ClientInternals => client as unknown as ClientInternals;

/** Hangs up as soon as a packet's header announces too much, before its body is gathered. */
export function limitPacketSize(client: Client): void {
  const parser = internalsOf(client)._parser;
  const parse = parser.parse.bind(parser);
  parser.parse = (chunk) => {
    const buffered = parse(chunk);
    const limit = client.connected || client.connecting ? LIMITS.packetBytes : CONNECT_BYTES;
    const { length } = parser.packet;
    if (length > limit) client.emit('error', new Error(`a packet of ${length} bytes is over the limit of ${limit}`));
    return buffered;
  };
}

/** aedes makes a publisher wait until every subscriber has drained. Here only a replay of retained messages waits. */
export function neverStallPublishers(client: Client): void {
  const internals = internalsOf(client);
  for (const method of ['deliver0', 'deliverQoS'] as const) {
    const deliver = internals[method];
    internals[method] = (packet, done) => {
      if (packet.retain) return deliver(packet, done);
      deliver(packet, () => {});
      setImmediate(done);
    };
  }
}

/** Each packet is the client's own copy, so it may be changed. */
export function deliverAtGrantedQos(client: Client, granted: GrantedQos): void {
  const internals = internalsOf(client);
  const deliver = internals.deliverQoS;
  internals.deliverQoS = (packet, done) => deliver(Object.assign(packet, { qos: granted.levelFor(packet) }), done);
}

/** The bound on what `neverStallPublishers` lets pile up: QoS 0 is shed first, then the client is. */
export function keepsUp(client: Client, packet: AedesPublishPacket): boolean {
  const backlog = client.conn.writableLength;
  if (backlog <= LIMITS.frozenSubscriberBytes) return packet.qos > 0 || backlog <= LIMITS.slowSubscriberBytes;
  client.emit('error', new Error(`it stopped reading, with ${backlog} bytes unsent`));
  return false;
}

/** aedes takes any message that was overtaken inside the broker for a duplicate. `isRepeat` replaces its filter. */
export function keepOvertakenMessages(client: Client): void {
  internalsOf(client).duplicates = new Proxy({}, { get: () => 0, set: () => true });
}

/** Overlapping filters offer a client the same message back to back. */
export function isRepeat(client: Client, packet: AedesPublishPacket): boolean {
  const internals = internalsOf(client);
  const repeat = internals.lastForwarded === packet.brokerCounter;
  internals.lastForwarded = packet.brokerCounter;
  return repeat;
}
