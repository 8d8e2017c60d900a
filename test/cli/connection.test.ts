import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { afterEach, expect, test, vi } from 'vitest';
import { addConnectionFlags, resolveConnection } from '../../src/cli/connection.js';
import { brokerSchema } from '../../src/config/broker-schema.js';
import { loginOf, usersOfEveryRole } from '../support/broker.js';
import { makeCertificate, tlsTest } from '../support/certificates.js';
import { scratchFolder } from '../support/cli.js';

function resolve(args, broker) {
  const flags = addConnectionFlags(new Command()).parse(args, { from: 'user' }).opts();
  return resolveConnection(flags, broker && { broker: brokerSchema.parse(broker), prefix: 'site' });
}

afterEach(() => vi.unstubAllEnvs());

test('flags come before the config, and the config before the defaults', () => {
  expect(resolve([])).toEqual({ endpoint: { url: 'mqtt://127.0.0.1:1883' }, prefix: 'gainlock' });
  const broker = { embedded: { host: '0.0.0.0', port: 1900 }, anonymous: 'all' };
  expect(resolve([], broker)).toEqual({ endpoint: { url: 'mqtt://127.0.0.1:1900' }, prefix: 'site' });
  const flags = ['--url', 'ws://other/mqtt', '--prefix', 'x'];
  expect(resolve(flags, broker)).toEqual({ endpoint: { url: 'ws://other/mqtt' }, prefix: 'x' });
});

test('a password comes from a file, the environment or the user of that name in the config', () => {
  const broker = { users: usersOfEveryRole() };
  expect(resolve(['--username', 'viewer'], broker).endpoint).toMatchObject(loginOf('viewer'));
  vi.stubEnv('GAINLOCK_USERNAME', 'ada');
  vi.stubEnv('GAINLOCK_PASSWORD', 'from the environment');
  expect(resolve([], broker).endpoint).toMatchObject({ username: 'ada', password: 'from the environment' });
  const file = join(scratchFolder(), 'password');
  writeFileSync(file, 'from a file\n');
  expect(resolve(['--password-file', file]).endpoint.password).toBe('from a file');
});

test("the config's login goes to the config's broker and no other", () => {
  usersOfEveryRole();
  const broker = { url: 'mqtt://ours', username: 'daemon', password: { env: 'TEST_PASSWORD_daemon' } };
  expect(resolve([], broker).endpoint).toMatchObject(loginOf('daemon'));
  expect(resolve(['--url', 'mqtt://theirs'], broker).endpoint).toEqual({ url: 'mqtt://theirs' });
});

tlsTest('certificates are read from their files', () => {
  const { files, cert, key } = makeCertificate();
  const flags = ['--url', 'mqtts://host', '--ca', files.cert, '--cert', files.cert, '--key', files.key];
  expect(resolve(flags).endpoint.tls).toEqual({ ca: cert, cert, key });
  expect(resolve([], { embedded: { tls: files } }).endpoint).toEqual({
    url: 'mqtts://127.0.0.1:1883',
    tls: { ca: cert },
  });
});

test.each([
  [['--url', 'host:1883'], /--url: write the address as mqtt:/],
  [['--url', 'mqtt://ada:pw@host'], /must not hold a login/],
  [['--prefix', 'a/#'], /--prefix/],
  [['--url', 'mqtt://host', '--ca', 'ca.pem'], /need an mqtts/],
  [['--url', 'mqtts://host', '--cert', 'cert.pem'], /both --cert and --key/],
  [[], /pick a port: give --url/],
])('%j is refused with the mend', (args, mend) => {
  expect(() => resolve(args, { embedded: { port: 0 } })).toThrow(mend);
});
