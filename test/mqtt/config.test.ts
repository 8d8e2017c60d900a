import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { brokerSchema, httpSchema } from '../../src/config/broker-schema.js';
import { checkNetwork, readSecret } from '../../src/mqtt/credentials.js';
import { PortTakenError } from '../../src/mqtt/listen.js';
import { startBroker, startHttp, usersOfEveryRole } from '../support/broker.js';
import { scratchFolder } from '../support/cli.js';

const problems = (broker) => (brokerSchema.safeParse(broker).error?.issues ?? []).map(({ message }) => message).join();
const viewer = { name: 'ada', role: 'viewer', password: { env: 'UNSET_PASSWORD' } };

test('both ports are on loopback by default', async () => {
  const broker = await startBroker();
  expect(broker.url).toMatch(/^mqtt:\/\/127\.0\.0\.1:\d+$/);
  expect((await startHttp(broker)).url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
});

test.each(['0.0.0.0', '::', '192.0.2.1', '127.example.org'])('listening on %s needs users or an opt-in', (host) => {
  expect(problems({ embedded: { host } })).toMatch(/add broker.users, or opt in with broker.anonymous/);
  expect(problems({ embedded: { host }, users: [viewer] })).toBe('');
  expect(problems({ embedded: { host }, anonymous: 'all' })).toBe('');
  const check = (broker) => () =>
    checkNetwork({ broker: brokerSchema.parse(broker), http: httpSchema.parse({ host }) });
  expect(check({})).toThrow(/^http.host: .* is open to other machines/);
  expect(check({ anonymous: 'viewer' })).not.toThrow();
  expect(check({ users: usersOfEveryRole() })).not.toThrow();
});

test.each([
  [{ url: 'mqtt://ada:hunter2@broker' }, /must not hold a login/],
  [{ url: 'broker:1883' }, /mqtt:\/\/host:1883/],
  [{ url: 'mqtt://broker', embedded: {} }, /not both/],
  [{ url: 'mqtt://broker', username: 'ada', password: 'hunter2' }, /keep secrets out of the config/],
  [{ url: 'mqtt://broker', password: { env: 'X' } }, /needs a username/],
  [{ url: 'mqtt://broker', tls: { ca: 'ca.pem' } }, /needs an mqtts/],
  [{ url: 'mqtts://broker', tls: { cert: 'cert.pem' } }, /both cert and key/],
  [{ username: 'ada' }, /the embedded broker takes users/],
  [{ users: [viewer, viewer] }, /listed twice/],
  [{ users: [{ ...viewer, arrays: ['roof'] }] }, /only a node/],
  [{ users: [{ ...viewer, role: 'node', name: '+' }] }, /must not contain/],
  [{ users: [{ ...viewer, role: 'node', name: '*' }] }, /must not contain/],
])('%j is refused with the mend', (broker, mend) => {
  expect(problems(broker)).toMatch(mend);
  expect(problems(broker)).not.toContain('hunter2');
});

test('a password file may end in a newline; a missing or empty secret names itself', async () => {
  const file = join(scratchFolder(), 'password');
  expect(() => readSecret({ file }, 'broker.password')).toThrow(/broker.password: .*password/);
  writeFileSync(file, '\n');
  expect(() => readSecret({ file }, 'broker.password')).toThrow(/is empty/);
  writeFileSync(file, '\uFEFF two words \r\n');
  expect(readSecret({ file }, 'broker.password')).toBe(' two words ');
  await expect(startBroker({ users: [viewer] })).rejects.toThrow(/ada: set the environment variable UNSET_PASSWORD/);
});

test('a taken port names the flag and the key to change', async () => {
  const broker = await startBroker();
  const port = Number(new URL(broker.url).port);
  await expect(startBroker({ embedded: { port } })).rejects.toThrow(
    /already in use.*--mqtt-port.*broker.embedded.port/,
  );
  await expect(startHttp(broker, { port })).rejects.toThrow(/already in use.*--http-port.*http.port/);
  await expect(startHttp(broker, { port })).rejects.toBeInstanceOf(PortTakenError);
});
