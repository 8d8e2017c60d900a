import { once } from 'node:events';
import { createConnection, Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../src/limits.js';
import {
  collect,
  connectClient,
  connectLink,
  loginOf,
  startBroker,
  startHttp,
  until,
  usersOfEveryRole,
} from '../support/broker.js';

const GAINS = 'gainlock/roof/gains';
const CORRECTED = 'gainlock/roof/corrected';
const SNAPSHOTS = 'gainlock/roof/snapshots/n1';
const MIB = 2 ** 20;
const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}`);

const ADDRESSES = [
  ['TCP', async (broker) => broker.url],
  ['WebSocket', async (broker) => (await startHttp(broker)).webSocketUrl],
];

test('a retained message is not lost when a plain one overtakes it, and overlapping filters deliver once', async () => {
  const broker = await startBroker();
  const client = await connectClient(broker.url);
  await client.subscribeAsync(['gainlock/#', 'gainlock/roof/+'], { qos: 1 });
  for (const text of numbers(100)) {
    broker.link.retain(GAINS, text);
    broker.link.publish(CORRECTED, text);
  }
  broker.link.retain('gainlock/end', 'end');
  await until(() => client.texts().includes('end'));
  const on = (wanted) => client.received.filter(({ topic }) => topic === wanted).map(({ text }) => text);
  expect(on(GAINS)).toEqual(numbers(100));
  expect(on(CORRECTED)).toEqual(numbers(100));
});

test('a new subscriber never gets an older retained message after a newer live one', async () => {
  const broker = await startBroker();
  const topics = numbers(40).map((id) => `gainlock/a${id}/gains`);
  const client = await connectClient(broker.url);
  let revision = 0;
  const update = () =>
    Promise.all(topics.map((topic) => broker.link.publish(topic, `${revision}`, { qos: 1, retain: true })));
  await update();
  client.subscribe('gainlock/+/gains', { qos: 1 });
  for (revision = 1; revision <= 50; revision++) await update().then(() => new Promise(setImmediate));
  await until(() => client.texts().filter((text) => text === '50').length >= topics.length);
  for (const wanted of topics) {
    const seen = client.received.filter(({ topic }) => topic === wanted).map(({ text }) => Number(text));
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
  }
});

test('a burst of small messages reaches the daemon whole and in order', async () => {
  const broker = await startBroker();
  const arrived = await collect(broker.link, SNAPSHOTS);
  const node = await connectLink(broker.url);
  for (const text of numbers(5000)) node.publish(SNAPSHOTS, text);
  await until(() => arrived.length === 5000);
  expect(arrived.map(({ payload }) => `${payload}`)).toEqual(numbers(5000));
});

test.each(ADDRESSES)(
  'a frozen subscriber over %s stalls nobody, and is dropped in the end',
  async (_name, addressOf) => {
    const broker = await startBroker({ users: usersOfEveryRole() });
    const frozen = await connectClient(await addressOf(broker), loginOf('viewer'));
    await frozen.subscribeAsync('gainlock/#', { qos: 1 });
    frozen.stream.unpipe();
    const healthy = await collect(await connectLink(broker.url, loginOf('viewer')), 'gainlock/#');
    const publisher = await connectLink(broker.url, loginOf('daemon'));
    // Many messages to each read from the socket: it takes that for aedes to stop reading from a publisher.
    const burst = Array(64).fill(Buffer.alloc(MIB / 64));
    async function sendUntil(logged, topic, qos) {
      for (let sent = 0; !broker.log().includes(logged); sent++) {
        expect(sent * MIB).toBeLessThan(3 * LIMITS.frozenSubscriberBytes);
        healthy.length = 0;
        await Promise.all(burst.map((payload) => publisher.publish(topic, payload, { qos })));
        await until(() => healthy.length === burst.length);
      }
    }
    await sendUntil('reads too slowly', CORRECTED, 0);
    expect(broker.log()).not.toContain('stopped reading');
    await sendUntil('stopped reading', GAINS, 1);
    expect(await broker.registry.metrics()).toContain('gainlock_broker_clients 2');
  },
);

test.each(ADDRESSES)('an oversize packet over %s is refused, and one at the limit passes', async (_name, addressOf) => {
  const broker = await startBroker();
  const arrived = await collect(broker.link, SNAPSHOTS);
  const url = await addressOf(broker);
  const send = async (bytes) => (await connectLink(url)).publish(SNAPSHOTS, Buffer.alloc(bytes), { qos: 1 });
  const largest = LIMITS.packetBytes - SNAPSHOTS.length - 4;
  expect(await send(largest + 1)).toBe(false);
  expect(broker.log()).toContain('over the limit');
  expect(await send(largest)).toBe(true);
  await until(() => arrived.length > 0);
  expect(arrived.map(({ payload }) => payload.length)).toEqual([largest]);
});

test('a packet that announces 256 MB is refused on its header alone, before and after the login', async () => {
  const broker = await startBroker();
  const client = await connectClient(broker.url);
  client.stream.write(Buffer.from([0x30, 0xff, 0xff, 0xff, 0x7f]));
  await until(() => !client.connected);
  const socket = createConnection(Number(new URL(broker.url).port), '127.0.0.1').resume();
  socket.write(Buffer.from([0x10, 0xff, 0xff, 0x7f]));
  await once(socket, 'close');
  expect(broker.log().match(/over the limit/g)).toHaveLength(2);
});

test.each([
  ['messages', LIMITS.offlineMessages, 8],
  ['bytes', LIMITS.offlineBytes / MIB, MIB],
])('an offline queue keeps its newest %s, up to the limit', async (_name, kept, bytes) => {
  const broker = await startBroker();
  const session = { clientId: 'logger', clean: false };
  const first = await connectClient(broker.url, session);
  await first.subscribeAsync(GAINS, { qos: 1 });
  await first.endAsync();
  for (const text of numbers(kept + 5)) broker.link.retain(GAINS, text.padEnd(bytes));
  const second = await connectClient(broker.url, session);
  await until(() => Number(second.received.at(-1)?.text) === kept + 4);
  expect(second.texts().map(Number)).toEqual(
    numbers(kept + 5)
      .slice(5)
      .map(Number),
  );
  expect(await broker.registry.metrics()).toContain('gainlock_broker_refusals_total{kind="offline"} 5');
});

test.each([1, 2])('a persistent session gets each QoS %d message once, whether present or away', async (qos) => {
  const broker = await startBroker();
  const session = { clientId: 'logger', clean: false };
  const node = await connectClient(broker.url);
  const first = await connectClient(broker.url, session);
  await first.subscribeAsync([SNAPSHOTS, 'gainlock/#'], { qos });
  await node.publishAsync(SNAPSHOTS, 'present', { qos });
  await until(() => first.received.length > 0);
  await first.unsubscribeAsync('a/round/trip');
  await first.endAsync();
  await node.publishAsync(SNAPSHOTS, 'away', { qos });
  const second = await connectClient(broker.url, session);
  await until(() => second.texts().includes('away'));
  expect([first.texts(), second.texts()]).toEqual([['present'], ['away']]);
});

test('the longest absent session is forgotten when there are too many', async () => {
  const broker = await startBroker();
  async function visit(clientId) {
    const client = await connectClient(broker.url, { clientId, clean: false });
    await client.subscribeAsync(GAINS, { qos: 1 });
    await client.endAsync();
    return client.connackPacket.sessionPresent;
  }
  for (const id of numbers(LIMITS.offlineSessions + 1)) await visit(id);
  expect([await visit('1'), await visit('0')]).toEqual([true, false]);
});

test.each([true, false])('a client with too many subscriptions is dropped (clean session: %s)', async (clean) => {
  const broker = await startBroker();
  const client = await connectClient(broker.url, { clean, clientId: 'greedy' });
  client.subscribe(numbers(LIMITS.subscriptions + 1).map((id) => `gainlock/${id}/gains`));
  await until(() => !client.connected);
  expect(broker.log()).toContain(`over ${LIMITS.subscriptions} subscriptions`);
});

test('an MQTT 5 client is refused, and the log says what to use', async () => {
  const broker = await startBroker();
  await expect(connectClient(broker.url, { protocolVersion: 5 })).rejects.toThrow();
  await until(() => broker.log().includes('connect with MQTT 3.1.1'));
});

test("Nagle's algorithm is off at both ends", async () => {
  const setNoDelay = vi.spyOn(Socket.prototype, 'setNoDelay');
  onTestFinished(() => setNoDelay.mockRestore());
  const broker = await startBroker();
  await connectLink(broker.url);
  const port = Number(new URL(broker.url).port);
  expect(setNoDelay.mock.calls.flat()).not.toContain(false);
  expect(setNoDelay.mock.contexts.some((socket) => socket.localPort === port)).toBe(true);
  expect(setNoDelay.mock.contexts.some((socket) => socket.remotePort === port)).toBe(true);
});

test("closing the embedded broker sends subscribers the daemon's will first", async () => {
  const broker = await startBroker({}, { will: { topic: 'gainlock/_daemon/a', payload: 'offline' } });
  const client = await connectClient(broker.url);
  await client.subscribeAsync('gainlock/_daemon/+', { qos: 1 });
  await broker.close();
  await until(() => !client.connected);
  expect(client.texts()).toEqual(['offline']);
});
