import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { connectLink, until } from '../support/broker.js';
import { daemonProcess, joinArray, newSite, runDaemon } from '../support/daemon.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';

test('SIGHUP adds, changes and removes arrays and leaves the others alone; a bad config changes nothing', async () => {
  const site = newSite();
  const path = site.writeConfig({ nodeWaitMs: 300, more: ['lab'] });
  const daemon = daemonProcess(path);
  const { broker, dashboard } = await daemon.started;
  const peer = await joinArray(broker);
  await peer.feed(site, 3);
  const metrics = async () => (await fetch(`${dashboard}/metrics`)).text();
  const good = JSON.parse(readFileSync(path, 'utf8'));
  const [roof] = good.arrays;
  function reload(config) {
    writeFileSync(path, typeof config === 'string' ? config : JSON.stringify({ ...good, ...config }));
    return daemon.reload();
  }

  // Only a calibrator finds that this array is too wide to search.
  const vast = { ...roof, id: 'vast', model: { ...roof.model, frequencies: [2e9] } };
  const changed = { ...roof, corrected: true };
  expect((await reload('arrays: [')).msg).toMatch(/not reloaded.*not valid YAML/);
  expect((await reload({ arrays: [changed, vast] })).msg).toMatch(/not reloaded.*Array vast/);
  expect(await metrics()).toMatch(/array="lab".*\ngainlock_config_reload_refused 1/s);

  const outcome = await reload({ arrays: [roof, { ...roof, id: 'hall' }], workers: 3 });
  expect(outcome).toMatchObject({ added: ['hall'], changed: [], removed: ['lab'] });
  expect(daemon.log()).toContain('a change to workers takes a restart');
  expect(await metrics()).not.toMatch(/array="lab"|\ngainlock_config_reload_refused 1/);
  expect((await fetch(`${dashboard}/history?array=hall`)).status).toBe(200);
  const { revision } = await peer.feed(site, 1);
  expect(peer.updates.map((update) => update.revision - revision)).toEqual(
    peer.updates.map((_, index, all) => BigInt(index + 1 - all.length)),
  );
  expect(peer.updates.filter(({ bands }) => bands[0].state === 'holding')).toEqual([]);

  expect(await reload({ arrays: [changed] })).toMatchObject({ changed: ['roof'], removed: ['hall'] });
  const resumed = await peer.update((update) => update.revision > revision + 1000n);
  expect(resumed.bands[0].state).toBe('holding');
  expect(site.errorDb(resumed)).toBeLessThan(-33);
  await peer.feed(site, 1);
  await until(() => peer.all('corrected').length > 0);
});

mosquittoTest('an array that was given up is not published again when the broker returns', async () => {
  const mosquitto = await startMosquitto();
  const site = newSite();
  const settings = { broker: { url: mosquitto.url } };
  const daemon = await runDaemon(site.writeConfig({ ...settings, more: ['lab'] }));
  await (await joinArray(mosquitto.url, 'lab')).online();
  site.writeConfig(settings);
  await daemon.reload(() => loadConfig(join(site.folder, 'config.yaml')));
  await mosquitto.kill();
  await mosquitto.start();
  await (await joinArray(mosquitto.url)).update();
  expect(await (await connectLink(mosquitto.url)).readRetained('gainlock/lab/#')).toEqual([]);
});
