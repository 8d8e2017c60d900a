import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { startBroker, usersOfEveryRole } from '../support/broker.js';
import { gainlock } from '../support/cli.js';
import { newSite, servedSite } from '../support/daemon.js';
import { fileWith, npyBytes } from '../support/files.js';
import { sampleUpdate } from '../support/updates.js';

const UNSERVED = /No daemon serves the array "roof"/;
const replaying = (site) => [
  'replay',
  fileWith(npyBytes([1, 16], Array(32).fill(1))),
  '--config',
  join(site.folder, 'config.yaml'),
];

test('freeze, resume, anchor and reset are followed, and status shows it', async () => {
  const { site, daemon, peer } = await servedSite({ name: 'main' });
  const run = (...args) => gainlock([...args, '--url', daemon.brokerUrl, '--array', 'roof']);
  const band = () => peer.updates.at(-1).bands[0];
  await peer.feed(site, 3);

  expect(await run('freeze')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^roof: frozen/) });
  const [table, refused] = await Promise.all([run('status'), run('resume', '--band', '4')]);
  expect(table).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\nroof +holding, frozen .* 4 of 4 +main +±[\d.]+°\n\n(.*\n)?roof: frozen by/),
  });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('There is no band 4') });
  await run('resume');
  await peer.update(() => !band().frozen);

  const [first, last] = [site.lastSequence() + 1n, site.lastSequence() + 128n];
  expect((await run('anchor', '--direction', '-0.3,0.2', '--first', `${first}`, '--last', `${last}`)).status).toBe(0);
  const { truth } = site.array.next(1)[0];
  const { positions } = site.array.scene.models[0];
  const samples = Float32Array.from({ length: 32 * 128 }, (_, at) => {
    const [sensor, turn] = [(at >> 1) % 16, at >> 5];
    const phase = turn + ((2 * Math.PI * 2000) / 343) * (-0.3 * positions[sensor][0] + 0.2 * positions[sensor][1]);
    const angle = phase + Math.atan2(truth.im[sensor], truth.re[sensor]);
    return Math.hypot(truth.re[sensor], truth.im[sensor]) * (at & 1 ? Math.sin(angle) : Math.cos(angle));
  });
  await peer.link.publish('gainlock/roof/snapshots/all', encodeSnapshotBlock({ firstSequence: first, samples }), {
    qos: 1,
  });
  expect(site.errorDb(await peer.update(() => band().anchored), 0, { anchored: true })).toBeLessThan(-30);

  await run('reset');
  const [json, replayed] = await Promise.all([run('status', '--json'), run(...replaying(site))]);
  expect(JSON.parse(json.stdout)).toMatchObject({ array: 'roof', served: true, bands: [{ state: 'acquiring' }] });
  expect([replayed.status, UNSERVED.test(replayed.stderr)]).toEqual([0, false]);
});

test.each([
  ['has outlived its time', { staleAfterUnixNano: 5n }, /has not renewed/],
  ['is from a daemon whose will has come', { staleAfterUnixNano: 2n ** 63n, daemon: 'main' }, /main, is offline/],
])('no command calls an update locked that %s', async (_, fields, why) => {
  const { link, url } = await startBroker();
  link.retain('gainlock/roof/gains', encodeGainUpdate(sampleUpdate(fields)));
  link.retain('gainlock/_daemon/main', '{"state":"offline"}');
  const commands = [['watch', '--once'], ['watch', '--once', '--json'], ['status']];
  const results = await Promise.all(commands.map((args) => gainlock([...args, '--url', url])));
  for (const { stdout } of results) expect([why.test(stdout), stdout.includes('locked')]).toEqual([true, false]);
  expect(results[2]).toMatchObject({ status: 1, stdout: expect.stringContaining('NO DAEMON') });
});

test("simulate and replay warn of an array that nobody serves, with only a node's rights, and a request fails", async () => {
  const { url } = await startBroker({ users: usersOfEveryRole({ name: 'all', role: 'node', nodes: ['*'] }) });
  const site = newSite();
  const config = site.writeConfig();
  const as = (name, args) =>
    gainlock([...args, '--url', url, '--username', name], { env: { GAINLOCK_PASSWORD: `${name}-secret` } });
  const results = await Promise.all([
    as('all', ['simulate', '--config', config, '--snapshots', '1']),
    as('n1', replaying(site)),
    as('operator', ['freeze', '--config', config, '--timeout', '0.1']),
  ]);
  expect(results).toMatchObject([0, 0, 1].map((status) => ({ status, stderr: expect.stringMatching(UNSERVED) })));
});
