import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeState } from '../../src/daemon/state/format.js';
import { unixNanoOf } from '../../src/wire/uint64.js';
import { until } from '../support/broker.js';
import { joinArray, newSite, runDaemon, servedSite } from '../support/daemon.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';
import { startProxy } from '../support/proxy.js';

/** A locked array on Mosquitto. Each daemon that `start` gives has an empty disk. */
async function lockedSite({ through = async (mosquitto) => mosquitto } = {}) {
  const mosquitto = await startMosquitto();
  const [site, peer] = [newSite(), await joinArray(mosquitto.url)];
  let disks = 0;
  async function start(url = mosquitto.url) {
    const name = `daemon-${disks++}`;
    const daemon = await runDaemon(
      site.writeConfig({ broker: { url }, name, nodeWaitMs: 300, state: { directory: name } }),
    );
    return { ...daemon, first: await until(() => peer.updates.find((update) => update.daemon === name)) };
  }
  const way = await through(mosquitto);
  const daemon = await start(way.url);
  await peer.feed(site, 3);
  return { mosquitto, site, peer, daemon, start, way };
}

mosquittoTest('a state that is slow to come from the broker is waited for', async () => {
  const { mosquitto, site, daemon, start } = await lockedSite();
  await daemon.stop();
  // The subscription is answered at once, and the state then takes a second.
  const slow = await startProxy(mosquitto.port, { delayOf: (chunk) => (chunk.includes('sha256') ? 1000 : 0) });
  const { first } = await start(slow.url);
  expect(first.bands[0].state).toBe('holding');
  expect(site.errorDb(first)).toBeLessThan(-33);
});

mosquittoTest("a mistyped geometry replaces the broker's state only once it locks, and never loses it", async () => {
  const { site, peer, daemon, start } = await lockedSite();
  await daemon.stop();
  const geometry = join(site.folder, 'roof.csv');
  const good = readFileSync(geometry, 'utf8');
  const { fingerprint } = decodeState(`${peer.all('state').at(-1)}`);
  const models = () => new Set(peer.all('state').map((text) => decodeState(`${text}`).fingerprint));

  writeFileSync(geometry, good.replace('\n3,', '\nthree,'));
  const mistyped = await start();
  expect(mistyped.first.bands[0].state).toBe('acquiring');
  expect(models()).toEqual(new Set([fingerprint]));
  await peer.feed(site, 3);
  await mistyped.stop();
  await until(() => models().size === 2);

  writeFileSync(geometry, good);
  const mended = await start();
  expect(mended.first.bands[0].state).toBe('holding');
  expect(site.errorDb(mended.first)).toBeLessThan(-33);

  // What was asked to be forgotten does not come back from the shelf.
  await peer.request('reset');
  await mended.stop();
  expect((await start()).first.bands[0].state).toBe('acquiring');
});

mosquittoTest('a daemon that was cut off while another came and went has the last word again', async () => {
  const { peer, start, way } = await lockedSite({ through: ({ port }) => startProxy(port) });
  way.cut();
  await (await start()).stop();
  await until(() => peer.latest('_daemon').state === 'offline');
  const highest = peer.updates.at(-1).revision;
  way.isCut = false;
  await peer.update(({ daemon, revision }) => daemon === 'daemon-0' && revision > highest);
});

mosquittoTest('so does one whose rival was live, even with a clock an hour fast', async () => {
  const { site, peer } = await lockedSite();
  const timeUnixNano = unixNanoOf(Date.now() + 3600e3);
  const status = { array: 'roof', daemon: 'older-release', instance: 'x', timeUnixNano: `${timeUnixNano}` };
  await peer.link.publish('gainlock/roof/status', JSON.stringify(status), { qos: 1 });
  const { revision } = await peer.feed(site, 1);
  expect(revision).toBeGreaterThan(timeUnixNano / 1000n);
  await until(() => decodeState(`${peer.all('state').at(-1)}`).revision > timeUnixNano / 1000n);
});

test('every update says when it goes stale, and is renewed though nothing happens', async () => {
  const { peer } = await servedSite({ staleAfterMs: 2000, name: 'main' });
  await until(() => peer.updates.length >= 3);
  for (const { staleAfterUnixNano, timeUnixNano, daemon } of peer.updates) {
    expect([staleAfterUnixNano - timeUnixNano, daemon]).toEqual([2_000_000_000n, 'main']);
  }
  expect(peer.updates[2].staleAfterUnixNano).toBeGreaterThan(peer.updates[0].staleAfterUnixNano);
  expect(peer.latest('gains/json').staleAfterUnixNano).toMatch(/^\d{19}$/);
});
