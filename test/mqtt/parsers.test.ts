import { once } from 'node:events';
import { createConnection } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matcherOf, overlaps } from '../../src/mqtt/filters.js';
import { packetTruncator } from '../../src/mqtt/packet-size.js';
import { connectClient, connectLink, startBroker, startHttp } from '../support/broker.js';

const seeded = { seed: 1, numRuns: 150 };

test.each([
  ['a/b', 'a/b', true],
  ['a/+', 'a/b', true],
  ['a/+', 'a/', true],
  ['a/#', 'a', true],
  ['+/b', 'a/+', true],
  ['#', 'a/b/c', true],
  ['a/+', 'a', false],
  ['a/+', 'a/b/c', false],
  ['a/b', 'a/bc', false],
  ['a/+/#', 'a', false],
])('%s and %s overlap: %s', (first, second, expected) => {
  expect([overlaps(first, second), overlaps(second, first)]).toEqual([expected, expected]);
});

test('a matcher agrees with the filters that it was made of, whatever characters the names have', () => {
  const name = fc.constantFrom('', 'a', '.', '.*', 'a|b', '(', '\\', '$', '\n');
  const path = (level) => fc.array(level, { minLength: 1, maxLength: 3 }).map((levels) => levels.join('/'));
  const filter = fc
    .tuple(path(fc.oneof(name, fc.constant('+'))), fc.constantFrom('', '/#'))
    .map((parts) => parts.join(''));
  const property = fc.property(fc.array(filter, { maxLength: 3 }), path(name), (filters, topic) => {
    expect(matcherOf(filters)(topic)).toBe(filters.some((each) => overlaps(each, topic)));
  });
  fc.assert(property, { ...seeded, numRuns: 2000 });
});

test('long packets are cut and all others untouched, wherever the stream is split', async () => {
  const length = (bytes) => (bytes < 128 ? [bytes] : [(bytes % 128) + 128, bytes >> 7]);
  const packets = (bodies) => Buffer.from(bodies.flatMap((body) => [0x30, ...length(body.length), ...body]));
  const bodies = fc.array(fc.uint8Array({ maxLength: 400, size: 'max' }), { maxLength: 6 });
  const property = fc.asyncProperty(
    bodies,
    fc.integer({ min: 1, max: 300 }),
    fc.nat(300),
    async (list, step, limit) => {
      const whole = packets(list);
      const chunks = [];
      for (let at = 0; at < whole.length; at += step) chunks.push(whole.subarray(at, at + step));
      const passed = await buffer(Readable.from(chunks).pipe(packetTruncator(limit)));
      expect(passed).toEqual(packets(list.map((body) => body.subarray(0, limit))));
    },
  );
  await fc.assert(property, seeded);
});

test('arbitrary bytes, before a login, after one or as HTTP, cost only their own connection', async () => {
  const broker = await startBroker();
  const http = await startHttp(broker);
  const bystander = await connectLink(broker.url);
  async function send(url, bytes) {
    const socket = createConnection(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
    await new Promise((resolve) => socket.resume().end(bytes).once('close', resolve));
  }
  const property = fc.asyncProperty(fc.nat(255), fc.uint8Array({ maxLength: 40 }), async (type, body) => {
    const packet = Buffer.from([type, body.length, ...body]);
    const { stream } = await connectClient(broker.url);
    const closed = once(stream, 'close').catch(() => {});
    stream.end(packet);
    const request = Buffer.concat([Buffer.from('GET /'), body, Buffer.from(' HTTP/1.0\r\n\r\n')]);
    await Promise.all([closed, send(broker.url, packet), send(http.url, request)]);
    expect(await bystander.publish('gainlock/roof/snapshots/n1', 'fine', { qos: 1 })).toBe(true);
  });
  await fc.assert(property, seeded);
});
