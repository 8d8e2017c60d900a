import { once } from 'node:events';
import { createServer } from 'node:net';
import mqtt from 'mqtt';
import { Registry } from 'prom-client';
import { onTestFinished, vi } from 'vitest';
import { brokerSchema, httpSchema } from '../../src/config/broker-schema.js';
import { startHttpServer } from '../../src/daemon/http/server.js';
import { createLogger } from '../../src/logging.js';
import { connect } from '../../src/mqtt/connection.js';
import { openBroker } from '../../src/mqtt/open-broker.js';

// Whatever these helpers start is stopped when the current test ends.

/** Waits until the condition is truthy, and returns its value. */
export function until(condition, timeout = 30_000) {
  return vi.waitUntil(condition, { timeout, interval: 10 });
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A logger, and the text that it has written. */
export function recordingLogger() {
  const lines = [];
  return { logger: createLogger({ destination: { write: (line) => lines.push(line) } }), log: () => lines.join('') };
}

/** The daemon's broker, from the `broker` part of a config: by default embedded, on a free port. */
export async function startBroker(config = {}, options = {}) {
  const { logger, log } = recordingLogger();
  const registry = new Registry();
  const parsed = brokerSchema.parse(config.url ? config : { embedded: { port: 0 }, ...config });
  const broker = await openBroker(parsed, { prefix: 'gainlock', logger, registry, ...options });
  onTestFinished(() => broker.close());
  return { ...broker, logger, log, registry };
}

export async function startHttp(broker, config = {}, options = {}) {
  const { logger, registry } = broker;
  const settings = { broker, logger, registry, health: () => [], ...options };
  const http = await startHttpServer(httpSchema.parse({ port: 0, ...config }), settings);
  onTestFinished(() => http.close());
  return { url: http.url, webSocketUrl: `${http.url.replace('http', 'ws')}/mqtt` };
}

export async function connectLink(url, options = {}) {
  const link = await connect({ url, ...options });
  onTestFinished(() => link.close());
  return link;
}

/** A plain MQTT.js client, as someone else's software would use. `received` fills as messages arrive. */
export async function connectClient(url, options = {}) {
  const client = mqtt.connect(url, { reconnectPeriod: 0, ...options });
  onTestFinished(() => void client.end(true));
  const received = [];
  client.on('message', (topic, payload, { retain, qos }) => received.push({ topic, text: `${payload}`, retain, qos }));
  await new Promise((resolve, reject) => {
    client.once('connect', resolve).once('error', reject);
    client.once('close', () => reject(new Error('closed before connecting')));
  });
  return Object.assign(client, { received, texts: () => received.map(({ text }) => text) });
}

/** Subscribes, and returns an array that fills with the messages. */
export async function collect(link, filter, qos) {
  const messages = [];
  link.messages(filter, qos).subscribe((message) => messages.push(message));
  await link.ready();
  return messages;
}

/** One user of each role, named after it but for `n1`, the node. Each password is `<name>-secret`. */
export function usersOfEveryRole(...more) {
  const users = [
    { name: 'n1', role: 'node' },
    ...['viewer', 'operator', 'daemon'].map((role) => ({ name: role, role })),
  ];
  onTestFinished(() => void vi.unstubAllEnvs());
  return [...users, ...more].map((user) => {
    vi.stubEnv(`TEST_PASSWORD_${user.name}`, loginOf(user.name).password);
    return { ...user, password: { env: `TEST_PASSWORD_${user.name}` } };
  });
}

export function loginOf(username) {
  return { username, password: `${username}-secret` };
}
