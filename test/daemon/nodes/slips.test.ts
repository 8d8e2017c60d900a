import { expect, test, vi } from 'vitest';
import { createRandom, planeWaveScene, simulateArray, spiralArray } from '../../../simulators/index.js';
import { findSlip, SLIP_WINDOW } from '../../../src/daemon/nodes/find-slip.js';
import { SensorClaims } from '../../../src/daemon/nodes/sensor-claims.js';
import { SlipGuard } from '../../../src/daemon/nodes/slip-guard.js';
import { servedSite } from '../../support/daemon.js';
import { BATCH } from '../../support/site.js';

const SENSORS = 12;
const othersThan = (own) => [...Array(SENSORS).keys()].filter((sensor) => !own.includes(sensor));

/** The own sensors' snapshot t is the others' t + slip. */
function windowOf(readingAt, own, slip) {
  const samples = Float32Array.from({ length: 2 * SENSORS * SLIP_WINDOW }, (_, at) => {
    const [t, sensor] = [Math.floor(at / (2 * SENSORS)), (at >> 1) % SENSORS];
    return readingAt(100 + t + (own.includes(sensor) ? slip : 0), sensor, at & 1);
  });
  return { samples, sensors: SENSORS };
}

test.each([0, 1, -1, 3, -17, 64])(
  'a slip of %d is found, of one sensor or four, in wandering and in steady sources',
  (slip) => {
    const scene = planeWaveScene({ positions: spiralArray(SENSORS) });
    const [{ samples }] = simulateArray({ scene, seed: 1, snrDb: 15, gains: { degrees: 180 } }).next(600);
    const wandering = (t, sensor, part) => samples[2 * (SENSORS * t + sensor) + part];
    const random = createRandom(2);
    const angles = Array.from({ length: 600 }, () => 7 * random.uniform());
    const steady = (t, sensor, part) =>
      Math.cos(angles[t] + sensor - (part * Math.PI) / 2) + 0.3 * (random.uniform() - 0.5);
    for (const own of [[5], [0, 1, 2, 3]]) {
      expect([wandering, steady].map((source) => findSlip(windowOf(source, own, slip), own, othersThan(own)))).toEqual([
        slip,
        slip,
      ]);
    }
  },
);

test('noise, silence and missing readings show no slip', () => {
  const random = createRandom(3);
  const noise = () => random.uniform() - 0.5;
  for (const source of [...Array(40).fill(noise), () => 0, () => Number.NaN]) {
    expect(findSlip(windowOf(source, [], 0), [0, 1], othersThan([0, 1]))).toBeUndefined();
  }
});

test('a slip that only one band can show is withheld from every band', () => {
  const random = createRandom(4);
  const levels = Array.from({ length: 600 }, () => random.uniform() - 0.5);
  const sources = [() => random.uniform() - 0.5, (t, sensor) => (1 + sensor) * levels[t]];
  const claims = new SensorClaims(SENSORS, 1000);
  for (const band of [0, 1])
    for (const [node, sensors] of [
      ['a', [0, 1]],
      ['b', othersThan([0, 1])],
    ])
      claims.note(node, band, sensors, 0);
  const bands = [{ state: 'acquiring', failedCheck: {}, sensors: Array(SENSORS).fill({ health: 'ok' }) }];
  const onTrouble = vi.fn();
  const guard = new SlipGuard({
    shape: { sensors: SENSORS, bands: 2 },
    claims,
    latestUpdate: () => ({ bands }),
    onTrouble,
  });
  let passed = [];
  for (let nowMs = 0; nowMs < 10_000; nowMs += 500) {
    passed = sources.map((source, band) => guard.pass({ band, samples: windowOf(source, [0, 1], 2).samples }, nowMs));
  }
  expect(new Set(onTrouble.mock.calls.map(String))).toEqual(new Set(['a,2']));
  for (const { samples } of passed)
    expect([...samples.subarray(0, 5)].map(Number.isNaN)).toEqual([true, true, true, true, false]);
});

test('two nodes that keep sending one sensor conflict; a handover, a stray block and separate bands do not', () => {
  const conflictsIn = (blocks) => {
    const claims = new SensorClaims(4, 1000);
    return blocks.map(([node, band, sensors], index) => claims.note(node, band, sensors, 100 * index)).filter(Boolean);
  };
  const repeated = (...blocks) => Array(5).fill(blocks).flat();
  expect(conflictsIn(repeated(['b', 0, [1, 2]], ['a', 0, [0, 1]])).at(-1)).toEqual({ nodes: ['a', 'b'], sensors: [1] });
  expect(
    conflictsIn([...repeated(['a', 0, []]), ['b', 0, [1]], ...repeated(['a', 0, []]), ...repeated(['c', 0, []])]),
  ).toEqual([]);
  expect(conflictsIn(repeated(['a', 0, []], ['b', 1, []]))).toEqual([]);
});

test('a live array stays locked, and names a node that slips, restarts its count or claims a sensor', async () => {
  const { site, peer } = await servedSite({ nodeWaitMs: 200 }, { sensors: 24, network: { nodes: 6, reordering: 0 } });
  await peer.feed(site, 4);
  const healthOf = (node) =>
    peer.updates
      .at(-1)
      .bands[0].sensors.slice(4 * node, 4 * node + 4)
      .map(({ health }) => health)
      .join();
  const problem = (pattern) => peer.latest('status').problems.find((text) => pattern.test(text));
  async function streamUntil(alter, condition) {
    await vi.waitUntil(() => site.publish(peer.link, BATCH, { alter }).then(condition), {
      timeout: 30_000,
      interval: 50,
    });
  }
  const shifted = (node, by) => (message) =>
    message.node === node ? { ...message, firstSequence: message.firstSequence + by } : message;

  await streamUntil(
    shifted(1, -3n),
    () =>
      problem(/"n1" has slipped: its count is 3 snapshots behind/) && healthOf(1) === 'missing,missing,missing,missing',
  );
  expect(peer.updates.at(-1).bands[0].state).toBe('locked');
  await streamUntil(undefined, () => healthOf(1) === 'ok,ok,ok,ok');

  await streamUntil(
    shifted(2, -1n - site.lastSequence()),
    () => problem(/"n2" is about \d+ snapshots behind/) && healthOf(2).includes('missing'),
  );
  expect([peer.updates.at(-1).bands[0].state, healthOf(2)]).toEqual(['locked', 'missing,missing,missing,missing']);

  const claiming = (message) => (message.node === 4 ? { ...message, sensors: [16, 17, 18, 20] } : message);
  await streamUntil(claiming, () => problem(/Nodes "n4" and "n5" both send sensor 20,/));
  expect(problem(/"n[03]"/)).toBeUndefined();
});
