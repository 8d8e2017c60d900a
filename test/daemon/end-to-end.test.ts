import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { calibrateRecording } from '../../src/pipeline/calibrate-recording.js';
import { gainUpdateFromJson } from '../../src/wire/gain-update-json.js';
import { decodeSnapshotBlock, encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { until } from '../support/broker.js';
import { joinArray, newSite, runDaemon, servedSite } from '../support/daemon.js';
import { BATCH } from '../support/site.js';

test('simulated nodes, broker, daemon and subscriber reach the true gains, as a recording of them does', async () => {
  const site = newSite();
  const config = site.writeConfig();
  const daemon = await runDaemon(config);
  const peer = await joinArray(daemon.brokerUrl);
  await peer.online();
  expect((await peer.update()).bands[0].state).toBe('acquiring');

  const sent = await site.publish(peer.link, 6 * BATCH);
  const update = await peer.update(({ bands }) => bands[0].lastSequence === site.lastSequence());
  expect(update.bands[0]).toMatchObject({ state: 'locked', frequencyHz: 2000 });
  expect(site.errorDb(update)).toBeLessThan(-36);
  const revisions = peer.updates.map(({ revision }) => revision);
  expect(revisions).toEqual(revisions.map((_, i) => revisions[0] + BigInt(i)));

  const late = await joinArray(daemon.brokerUrl);
  expect((await late.update()).bands[0].lastSequence).toBe(site.lastSequence());
  expect(gainUpdateFromJson(await until(() => late.latest('gains/json'))).bands[0].sensors.length).toBe(16);
  expect(await until(() => late.latest('description'))).toMatchObject({ model: 'far-field', frequenciesHz: [2000] });
  const status = await until(() => late.latest('status').counters?.batches === 6 && late.latest('status'));
  expect(status.counters).toMatchObject({ snapshots: 6 * BATCH, incompleteSnapshots: 0, skippedBatches: 0 });
  expect(status.counters.duplicateBlocks).toBeGreaterThan(0);
  expect(status.nodes.map(({ id }) => id).sort()).toEqual(['n0', 'n1', 'n2', 'n3']);

  expect((await daemon.get('/healthz')).status).toBe(200);
  const metrics = await (await daemon.get('/metrics')).text();
  expect(metrics).toContain('gainlock_batches_total{array="roof"} 6');
  expect(metrics).toContain('gainlock_solve_seconds_count 6');
  const history = await (await daemon.get('/history?array=roof&points=5')).json();
  expect(history[0].bands[0].state).toBe('locked');
  expect((await daemon.get('/history?array=cellar')).status).toBe(400);

  const [array] = (await loadConfig(config)).arrays;
  const offline = [];
  for await (const each of calibrateRecording(
    array,
    sent.map(([{ samples }]) => [samples]),
  ))
    offline.push(each);
  expect(offline.at(-1).bands).toEqual(update.bands);
});

test('bad messages are counted and logged once, and cost nothing else', async () => {
  const { site, daemon, peer } = await servedSite();
  await peer.feed(site, 2);
  const shapes = [{ samples: new Float32Array(7) }, { sensors: [99], samples: new Float32Array(2) }];
  const stray = { firstSequence: 2n ** 63n, sensors: [3], samples: new Float32Array(2) };
  for (const payload of ['', '{"temperature":21}', ...[...shapes, stray].map(encodeSnapshotBlock)]) {
    await peer.link.publish('gainlock/roof/snapshots/broken', payload, { qos: 1 });
  }
  await peer.link.publish(`gainlock/roof/snapshots/${'n'.repeat(500)}`, encodeSnapshotBlock(stray), { qos: 1 });
  expect(site.errorDb(await peer.feed(site, 3))).toBeLessThan(-36);
  await until(() => peer.latest('status').counters.invalidMessages === 5);
  expect(peer.latest('status').nodes.at(-1)).toMatchObject({ id: 'broken', messages: 5, invalidMessages: 4 });
  expect(daemon.log().match(/"node":"broken","cause":"[^"]+"/g)).toEqual([expect.stringContaining('no samples')]);
});

test('an absent node costs its own sensors, and silence turns the lock to holding', async () => {
  const faults = [{ type: 'absent-node', nodes: [0], from: 3 * BATCH }];
  const roof = { batch: { size: BATCH, maxWaitMs: 1000 } };
  const { site, peer } = await servedSite({ roof }, { network: { nodes: 8, faults } });
  await peer.feed(site, 3);
  const { bands } = await peer.feed(site, 3);
  expect(bands[0].sensors.map(({ health }) => health)).toEqual(['missing', 'missing', ...Array(14).fill('ok')]);
  expect(bands[0].state).toBe('locked');

  const held = await peer.update((update) => update.bands[0].state === 'holding');
  expect(held.bands[0].reason).toMatch(/No snapshots/);
  expect(held.bands[0].sensors[5].re).toBe(bands[0].sensors[5].re);
  expect(held.bands[0].sensors[5].phaseSigmaDeg).toBeGreaterThan(bands[0].sensors[5].phaseSigmaDeg);
  await until(() => peer.latest('status').nodes.every(({ silent }) => silent));
  expect((await peer.feed(site, 1)).bands[0].state).toBe('locked');
});

test('a sensor with gain 2 at 30 degrees comes out of the corrected topic like its neighbours, and sources are found', async () => {
  const gains = { re: new Float64Array(16).fill(1), im: new Float64Array(16) };
  [gains.re[5], gains.im[5]] = [Math.sqrt(3), 1];
  const roof = { corrected: true, sources: { method: 'pursuit' } };
  const { site, peer } = await servedSite({ roof }, { simulation: { gains, snrDb: 40 } });
  await peer.feed(site, 1);
  expect(peer.all('corrected')).toEqual([]);
  await peer.feed(site, 2);

  // A wave from straight above gives every sensor the same reading, times its gain.
  const samples = Float32Array.from({ length: 32 * BATCH }, (_, i) => (i % 2 ? gains.im : gains.re)[(i >> 1) % 16]);
  const block = { firstSequence: BigInt(3 * BATCH), samples, timeUnixNano: 77n };
  await peer.link.publish('gainlock/roof/snapshots/all', encodeSnapshotBlock(block), { qos: 1 });
  const corrected = await until(() =>
    peer
      .all('corrected')
      .map(decodeSnapshotBlock)
      .find((each) => each.timeUnixNano === 77n),
  );
  const phases = [4, 5, 6].map((s) => Math.atan2(corrected.samples[2 * s + 1], corrected.samples[2 * s]));
  expect(corrected.firstSequence).toBe(block.firstSequence);
  expect(
    Math.hypot(...corrected.samples.subarray(10, 12)) / Math.hypot(...corrected.samples.subarray(8, 10)),
  ).toBeCloseTo(1, 1);
  // The ramp nearest to unit gains takes a little of one sensor's phase; an uncorrected one would be off by 0.52.
  expect(Math.abs(phases[1] - (phases[0] + phases[2]) / 2)).toBeLessThan(0.1);

  const last = String(4 * BATCH - 1);
  const found = await until(() => peer.latest('sources').snapshots?.find(({ sequence }) => sequence === last));
  expect(found.sources[0].location[2]).toBeCloseTo(1, 2);
  expect(peer.latest('sources')).toMatchObject({ array: 'roof', band: 0, method: 'pursuit' });
});
