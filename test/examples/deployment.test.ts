import { spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { packagePath } from '../../src/package-root.js';
import { freePort, startBroker, until } from '../support/broker.js';
import { BIN, gainlock } from '../support/cli.js';
import { newSite } from '../support/daemon.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';
import { startProgram } from './site.js';

const UNITS = ['gainlock.service', 'gainlock@.service'];
const example = (name) => readFileSync(packagePath(`docs/examples/${name}`), 'utf8');
const settingOf = (unit, key) => new RegExp(`^${key}=(.*)$`, 'm').exec(example(unit))?.[1];

test('a busy port exits with a status on which the units start again, once the network is up', async () => {
  const taken = new URL((await startBroker()).url).port;
  const { status, stderr } = await gainlock(['run', '--config', newSite().writeConfig(), '--mqtt-port', taken]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('already in use')]);
  for (const unit of UNITS) {
    const keys = ['Restart', 'RestartPreventExitStatus', 'StartLimitIntervalSec', 'Wants', 'After'];
    expect(keys.map((key) => settingOf(unit, key))).toEqual([
      'always',
      '2',
      '0',
      ...Array(2).fill('network-online.target'),
    ]);
  }
});

test('so does an address that this machine does not have yet', async () => {
  // The address is one for documentation. Binding to it fails, and sends nothing.
  const config = newSite().writeConfig({ broker: { embedded: { host: '192.0.2.1', port: 0 }, anonymous: 'viewer' } });
  expect(await gainlock(['run', '--config', config])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('wait for the network'),
  });
});

test.skipIf(spawnSync('systemd-analyze', ['--version']).error)('systemd finds no fault in the units', () => {
  const paths = UNITS.map((unit) => packagePath(`docs/examples/${unit}`));
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...paths], { encoding: 'utf8' });
  expect([status, stderr.match(/.*gainlock.*/g)]).toEqual([0, null]);
});

mosquittoTest("the template unit's and the StatefulSet's commands each serve their shard", async () => {
  const site = newSite();
  const config = site.writeConfig({ broker: { url: (await startMosquitto()).url }, more: ['lab', 'hall'] });
  const local = (text) => text.replace('/etc/gainlock/config.yaml', config);
  symlinkSync(BIN, join(site.folder, 'gainlock'));

  const command = /^\/bin\/sh -c '(.*)'$/.exec(settingOf(UNITS[1], 'ExecStart'))[1];
  const port = await freePort();
  const script = local(command)
    .replaceAll('%i', '1')
    .replaceAll('$$', '$')
    .replace('8080', `${port - 1}`);
  const unit = startProgram('/bin/sh', ['-c', script], { SHARDS: '3', PATH: `${site.folder}:${process.env.PATH}` });

  const { spec } = parseAllDocuments(example('statefulset.yaml'))[1].toJS();
  const [{ args, env, livenessProbe }] = spec.template.spec.containers;
  const variables = Object.fromEntries(env.map(({ name, value = '2' }) => [name, value]));
  const expanded = args.map((arg) => local(arg).replace(/\$\((\w+)\)/g, (_, name) => variables[name]));
  const here = { GAINLOCK_HTTP__HOST: '127.0.0.1', GAINLOCK_STATE__DIRECTORY: join(site.folder, 'pod') };
  const pod = startProgram(process.execPath, [BIN, ...expanded], { ...variables, ...here });

  const logged = ({ printed }, msg) =>
    until(() => new RegExp(`^.*"msg":"${msg}"}$`, 'm').exec(printed.stderr)).then(([line]) => JSON.parse(line));
  expect([(await logged(unit, 'online')).arrays, (await logged(pod, 'online')).arrays]).toEqual([['lab'], ['roof']]);
  expect((await logged(unit, 'started')).dashboard).toBe(`http://127.0.0.1:${port}`);
  expect((await fetch((await logged(pod, 'started')).dashboard + livenessProbe.httpGet.path)).status).toBe(200);
  expect(Number(variables.SHARDS)).toBe(spec.replicas);
  expect(pod.printed.stderr).not.toContain('matches no key');
});
