import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { gainsOf } from '../../src/wire/gain-update.js';
import { until } from '../support/broker.js';
import { daemonProcess, joinArray, newSite, runDaemon, servedSite } from '../support/daemon.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';

test('after kill -9 the gains are back at once, and tracking resumes in the same gauge', async () => {
  const site = newSite();
  const config = site.writeConfig({ nodeWaitMs: 500 });
  const first = daemonProcess(config);
  const before = await (await joinArray((await first.started).broker)).feed(site, 3);
  await first.kill();

  const second = daemonProcess(config);
  const peer = await joinArray((await second.started).broker);
  await peer.online();
  const resumed = await peer.update();
  expect(resumed.bands[0].state).toBe('holding');
  expect(resumed.revision).toBeGreaterThan(before.revision);
  expect(site.errorDb(resumed)).toBeLessThan(-33);

  await expect(runDaemon(config)).rejects.toThrow(/Another gainlock daemon/);

  const { bands } = await peer.feed(site, 1);
  expect(bands[0].state).toBe('locked');
  const moves = bands[0].sensors.map(({ re, im }, i) =>
    Math.hypot(re - before.bands[0].sensors[i].re, im - before.bands[0].sensors[i].im),
  );
  expect(Math.max(...moves)).toBeLessThan(0.1);

  expect(await second.kill('SIGTERM')).toBe(0);
  expect(peer.latest('_daemon')).toEqual({ state: 'offline' });
  expect(peer.updates.at(-1).bands[0].state).toBe('holding');
  expect(readdirSync(join(site.folder, 'state'))).toEqual(['roof']);
});

test('a freeze outlasts a restart, and the state of another geometry is never applied', async () => {
  const { site, daemon, peer } = await servedSite();
  const locked = await peer.feed(site, 3);
  await peer.request('freeze');
  await daemon.stop();
  const firstUpdate = async () => {
    const next = await runDaemon(site.writeConfig());
    const update = await (await joinArray(next.brokerUrl)).update();
    await next.stop();
    return update;
  };

  const frozen = await firstUpdate();
  expect(frozen.bands[0].frozen).toBe(true);
  expect([...gainsOf(frozen.bands[0]).re]).toEqual([...gainsOf(locked.bands[0]).re].map((re) => expect.closeTo(re, 9)));

  writeFileSync(
    join(site.folder, 'roof.csv'),
    `x,y\n${[...Array(16).keys()].map((i) => `${i / 20},${(i % 3) / 20}\n`).join('')}`,
  );
  const cold = await firstUpdate();
  expect(cold.bands[0]).toMatchObject({ state: 'acquiring', frozen: false });
  expect(cold.revision).toBeGreaterThan(frozen.revision);
});

test('a disk that cannot be written degrades health, and calibration goes on', async () => {
  const { site, daemon, peer } = await servedSite({ state: { history: { intervalMs: 100 } } });
  const directory = join(site.folder, 'state', 'roof');
  rmSync(directory, { recursive: true });
  writeFileSync(directory, '');
  expect((await peer.feed(site, 3)).bands[0].state).toBe('locked');
  await until(() => peer.latest('status').problems.some((text) => text.includes('state cannot be saved')));
  expect((await daemon.get('/healthz')).status).toBe(503);

  rmSync(directory);
  mkdirSync(directory);
  await until(async () => (await peer.feed(site, 1)) && (await daemon.get('/healthz')).ok);
});

mosquittoTest('a daemon starts before its broker, outlives it, and is replaced by one with an empty disk', async () => {
  const mosquitto = await startMosquitto({ stopped: true });
  const site = newSite();
  const settings = { broker: { url: mosquitto.url }, nodeWaitMs: 500 };
  const first = await runDaemon(site.writeConfig(settings));
  expect((await first.get('/healthz')).status).toBe(503);
  await mosquitto.start();
  const peer = await joinArray(mosquitto.url);
  await peer.online();
  const locked = await peer.feed(site, 3);

  await mosquitto.kill();
  await mosquitto.start();
  const late = await joinArray(mosquitto.url);
  await late.online();
  expect((await late.update()).bands[0].lastSequence).toBe(site.lastSequence());
  await late.link.publish('gainlock/roof/request/reset', '{}', { qos: 1, retain: true });
  await late.update(({ bands }) => bands[0].state === 'acquiring');
  await late.feed(site, 3);

  await first.stop();
  await until(() => late.latest('_daemon').state === 'offline');
  const { revision } = late.updates.at(-1);
  await runDaemon(site.writeConfig({ ...settings, state: { directory: 'elsewhere' } }));
  await late.online();
  // The retained reset is not followed again.
  expect(await late.request('resume')).toMatchObject({ status: 'ok' });
  const resumed = late.updates.at(-1);
  expect(resumed.bands[0].state).toBe('holding');
  expect(site.errorDb(resumed)).toBeLessThan(-33);
  expect(resumed.revision > revision && revision > locked.revision).toBe(true);
});

mosquittoTest('daemons share the arrays, two that claim one are reported, and a killed one goes offline', async () => {
  const { url } = await startMosquitto();
  const site = newSite();
  const config = site.writeConfig({ broker: { url }, more: ['lab'], name: 'both' });
  const share = daemonProcess(
    config,
    '--arrays',
    'lab',
    '--name',
    'one',
    '--state-directory',
    join(site.folder, 'one'),
  );
  const [roof, lab] = [await joinArray(url), await joinArray(url, 'lab')];
  await until(() => lab.latest('status').daemon === 'one');
  expect([roof.latest('status'), lab.latest('status').problems]).toEqual([false, []]);

  const both = await runDaemon(config);
  await until(() => share.log().includes('Another daemon (both)') && both.log().includes('Another daemon (one)'));
  expect((await (await both.get('/healthz')).json()).problems).toEqual([expect.stringMatching(/^lab: Another daemon/)]);
  await share.kill();
  await until(() => lab.latest('_daemon').state === 'offline');
});
