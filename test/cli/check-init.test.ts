import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { packagePath } from '../../src/package-root.js';
import { gainlock } from '../support/cli.js';
import { newSite } from '../support/daemon.js';
import { folderWith } from '../support/files.js';

const MILLIMETRES = `x\n${[0, 40, 80, 120, 160, 200, 240, 280].join('\n')}`;

test('init writes a config that check accepts, and whose commented keys all work', async () => {
  const at = folderWith({
    'data/my #1 mics.csv': MILLIMETRES,
    'site/gains.json': JSON.stringify({ bands: [{ sensors: Array(8).fill({ re: 1, im: 0 }) }] }),
  });
  const init = await gainlock(['init', 'data/my #1 mics.csv', '--units', 'mm', '--out', 'site/c.yaml'], { cwd: at() });
  expect(init).toMatchObject({ status: 0, stderr: '' });
  const check = await gainlock(['check', '--config', at('site/c.yaml')]);
  expect(check.status).toBe(0);
  expect(check.stdout).toMatch(/8 sensors on a line, 0.28 m across.*Can determine.*Cannot determine.*is valid\.\n$/s);

  writeFileSync(
    at('site/all.yaml'),
    readFileSync(at('site/c.yaml'), 'utf8').replace(/^( *)# (?!region)(\w+: )/gm, '$1$2'),
  );
  const { arrays } = await loadConfig(at('site/all.yaml'), { env: {} });
  expect(arrays[0]).toMatchObject({ corrected: true, sampleRate: 48_000, bandsChosen: false });
});

test('init keeps an existing config, and check warns of millimetres', async () => {
  const at = folderWith({ 'g.csv': MILLIMETRES, 'gainlock.yaml': 'mine' });
  const refused = await gainlock(['init', 'g.csv'], { cwd: at() });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/--force/) });
  expect(readFileSync(at('gainlock.yaml'), 'utf8')).toBe('mine');
  await gainlock(['init', 'g.csv', '--force'], { cwd: at() });
  const check = await gainlock(['check', '--config', 'gainlock.yaml'], { cwd: at() });
  expect(check).toMatchObject({ status: 0, stdout: expect.stringMatching(/look like millimetres.*with 1 warning/s) });
});

test.each([
  [['--speed', '3e8'], /Give the bands with --frequencies/],
  [['--region', '1,0,0,1'], /^gainlock: --region\.x must be \[low, high\]/],
])('init %j is refused in the words of its flags', async (flags, message) => {
  const result = await gainlock(['init', 'g.csv', ...flags], { cwd: folderWith({ 'g.csv': MILLIMETRES })() });
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test('check finds a password that is missing', async () => {
  const config = packagePath('config/examples/external-broker.yaml');
  const result = await gainlock(['check', '--config', config], { env: { MQTT_PASSWORD: '' } });
  expect(result).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/set the environment variable MQTT_PASSWORD/),
  });
});

test('check gives the sizes of the retained messages, and warns of large ones and of stray variables', async () => {
  const site = newSite({ sensors: 64, frequencies: Array.from({ length: 16 }, (_, band) => 1000 + 50 * band) });
  const check = (settings, env) =>
    gainlock(['check', '--config', site.writeConfig({ broker: { url: 'mqtt://127.0.0.1:1' }, ...settings })], { env });
  const { status, stdout } = await check(
    {},
    { GAINLOCK_HTTP_PORT: '1', GAINLOCK_COLOUR: 'red', GAINLOCK_LOG_LEVEL: 'info' },
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(/gains: about \d+ KiB.*gains\/json: about 1\d\d KiB.*state: about \d+ KiB/s);
  expect(stdout).toMatch(/Warning: gains\/json will pass 128 KiB.*publish\.json/);
  expect(stdout.match(/The variable .*/g)).toEqual([
    expect.stringMatching(/GAINLOCK_COLOUR matches no key/),
    expect.stringMatching(/GAINLOCK_HTTP_PORT matches no key.*Did you mean GAINLOCK_HTTP__PORT\?/),
  ]);
  expect((await check({ publish: { json: false, state: false } })).stdout).not.toMatch(/gains\/json|state:|128 KiB/);
});
