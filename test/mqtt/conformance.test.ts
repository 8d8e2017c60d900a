import { once } from 'node:events';
import { createConnection } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { collect, connectClient, startBroker, until } from '../support/broker.js';

const GAINS = 'gainlock/roof/gains';

/** The QoS of each message, as it came on the wire. */
async function clientOf(broker, options = {}) {
  const client = await connectClient(broker.url, options);
  const levels = [];
  client.on('message', (_topic, _payload, { qos }) => levels.push(qos));
  return Object.assign(client, { levels });
}

test.each([
  ['gainlock/+/gains', 0, 0],
  [GAINS, 0, 0],
  ['gainlock/#', 1, 1],
  ['gainlock/#', 2, 1],
])('a retained QoS 1 message reaches %s, granted %d, at %d', async (filter, qos, level) => {
  const broker = await startBroker();
  await broker.link.publish(GAINS, 'gains', { qos: 1, retain: true });
  const client = await clientOf(broker);
  expect(await client.subscribeAsync(filter, { qos })).toMatchObject([{ qos }]);
  expect(await until(() => client.levels.length > 0 && client.levels)).toEqual([level]);
});

test.each([
  [{ [GAINS]: 0, 'gainlock/#': 1 }],
  [{ [GAINS]: 1, 'gainlock/#': 0 }],
  [{ 'gainlock/+/gains': 0, 'gainlock/roof/+': 1 }],
  [{ 'gainlock/+/gains': 1, 'gainlock/roof/+': 0 }],
])('overlapping filters %j deliver once, at the higher QoS, until that filter goes', async (filters) => {
  const broker = await startBroker();
  const client = await clientOf(broker);
  for (const [filter, qos] of Object.entries(filters)) await client.subscribeAsync(filter, { qos });
  await broker.link.publish(GAINS, 'first', { qos: 1 });
  await until(() => client.levels.length > 0);
  await client.unsubscribeAsync(Object.keys(filters).find((filter) => filters[filter] === 1));
  await broker.link.publish(GAINS, 'second', { qos: 1 });
  await until(() => client.texts().includes('second'));
  expect(client.levels).toEqual([1, 0]);
});

test("a QoS 2 message is lowered to a wildcard's QoS 1, live and from a persistent session's queue", async () => {
  const broker = await startBroker();
  const session = { clientId: 'kept', clean: false };
  const [client, sender] = [await clientOf(broker, session), await connectClient(broker.url)];
  await client.subscribeAsync('gainlock/+/request/+', { qos: 1 });
  await sender.publishAsync('gainlock/roof/request/freeze', 'live', { qos: 2 });
  await until(() => client.levels.length > 0);
  await client.endAsync();
  await sender.publishAsync('gainlock/roof/request/freeze', 'queued', { qos: 2 });
  const back = await connectClient(broker.url, session);
  await until(() => back.texts().includes('queued'));
  expect([client.levels[0], back.received.at(-1).qos]).toEqual([1, 1]);
});

test.each([50, 5000])('%d publishes that do not wait for the CONNACK all arrive, in order', async (count) => {
  const broker = await startBroker();
  const topic = 'gainlock/roof/snapshots/n1';
  const arrived = await collect(broker.link, topic);
  const text = (value) => Buffer.concat([Buffer.from([0, value.length]), Buffer.from(value)]);
  const packet = (type, ...parts) => Buffer.concat([Buffer.from([type, Buffer.concat(parts).length]), ...parts]);
  const numbers = Array.from({ length: count }, (_, index) => `${index}`);
  const socket = createConnection(Number(new URL(broker.url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  socket.write(
    Buffer.concat([
      packet(0x10, text('MQTT'), Buffer.from([4, 2, 0, 60]), text('eager')),
      ...numbers.map((number) => packet(0x30, text(topic), Buffer.from(number))),
    ]),
  );
  await until(() => arrived.length >= count || socket.resume().destroyed);
  expect(arrived.map(({ payload }) => `${payload}`)).toEqual(numbers);
});
