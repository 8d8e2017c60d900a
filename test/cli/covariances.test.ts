import { expect, test, vi } from 'vitest';
import { covarianceOf, fullMatrix, gridArray, missOf, simulateArray, WAVELENGTH } from '../../simulators/index.js';
import { sumsOfCovariance } from '../../src/calibration/evidence/covariance/data/sums.js';
import { beamMaps } from '../../src/dashboard/beamform.js';
import { partsOfCovariance } from '../../src/dashboard/covariance-sample.js';
import { calibrateCovariances } from '../../src/pipeline/calibrate-covariances.js';
import { encodeCovarianceBlock } from '../../src/wire/covariance-block.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { until } from '../support/broker.js';
import { gainlock } from '../support/cli.js';
import { fixedScene, SPIRAL, THREE } from '../support/covariances.js';
import { joinArray, runDaemon } from '../support/daemon.js';
import { folderWith, geometryCsv, npyBytes } from '../support/files.js';

vi.setConfig({ testTimeout: 60_000 });

const SENSORS = SPIRAL.length;
const model = { type: 'far-field', geometry: 'g.csv', speed: 343, frequencies: [2000] };

function station(keys = {}) {
  const array = simulateArray({ scene: fixedScene(), seed: 1, snrDb: -3, gains: { degrees: 180 } });
  const blocks = [0, 1, 2].map(() => array.next(2048)[0]);
  const covariances = blocks.map(covarianceOf);
  const arrays = [{ id: 'roof', model, batch: { maxWaitMs: 30_000 }, ...keys }];
  const at = folderWith({
    'g.csv': geometryCsv(SPIRAL),
    'sky.csv': `name,ux,uy,uz\n${THREE.map((place, k) => `s${k},${place}`).join('\n')}`,
    'r.npy': npyBytes(
      [2, SENSORS, SENSORS],
      covariances.slice(0, 2).flatMap((one) => [...fullMatrix(one, SENSORS)]),
    ),
    'c.yaml': JSON.stringify({ broker: { embedded: { port: 0 } }, http: { port: 0 }, arrays }),
  });
  return { at, covariances, truth: blocks[0].truth, spec: array.scene.models[0] };
}

function missOfBand(spec, truth, band) {
  const column = (key) => band.sensors.map((sensor) => sensor[key]);
  const [phaseSigmaDeg, amplitudeSigmaDb, health] = ['phaseSigmaDeg', 'amplitudeSigmaDb', 'health'].map(column);
  return missOf(spec, truth, { ...band, gains: gainsOf(band), phaseSigmaDeg, amplitudeSigmaDb, health });
}

test('a file of covariances is calibrated on its sky and corrected, and then needs no correction', async () => {
  const { at, truth, spec } = station({ sky: 'sky.csv' });
  const calibrate = async (name, ...flags) => {
    const { stdout } = await gainlock(['calibrate', at(name), '--config', at('c.yaml'), '--json', ...flags]);
    return stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).bands[0]);
  };
  const bands = await calibrate('r.npy', '--out', at('gains.json'));
  expect(bands.map(({ lastSequence, state, anchored }) => [lastSequence, state, anchored])).toEqual([
    ['0', 'locked', true],
    ['1', 'locked', true],
  ]);
  expect(missOfBand(spec, truth, bands[1]).degrees).toBeLessThan(2.5);
  const applied = await gainlock(['apply', at('r.npy'), '--gains', at('gains.json'), '--out', at('out.npy')]);
  expect(applied.stdout).toMatch(/2 covariances of 16 sensors/);
  const { sensors } = (await calibrate('out.npy'))[1];
  expect(Math.max(...sensors.map(({ re, im }) => Math.hypot(re - 1, im)))).toBeLessThan(0.02);
});

test('the daemon locks on a replayed file, takes a sky, lists the sources, and drops bad and repeated blocks', async () => {
  const { at, covariances, truth, spec } = station({ sources: true });
  const daemon = await runDaemon(at('c.yaml'));
  const peer = await joinArray(daemon.brokerUrl);
  await peer.online();
  const reach = ['--url', daemon.brokerUrl, '--array', 'roof'];
  expect((await gainlock(['replay', at('r.npy'), ...reach, '--rate', '50'])).stdout).toMatch(
    /2 covariances to gainlock\/roof\/covariances\/replay/,
  );
  expect((await peer.update(({ bands }) => bands[0].lastSequence === 1n)).bands[0]).toMatchObject({
    state: 'locked',
    evidence: 'covariance',
    anchored: false,
  });
  // While the sources' thread is busy, it may take the next block with these gains, before that block has anchored them.
  await until(() => peer.latest('sources').snapshots?.[0].sequence === '1');

  expect(await peer.request('sky', { sources: [{ name: 'a', direction: [3, 4] }] })).toMatchObject({
    error: expect.stringMatching(/unit vector/),
  });
  expect(await gainlock(['sky', '--file', at('sky.csv'), ...reach])).toMatchObject({ status: 0 });
  const good = encodeCovarianceBlock(covariances[2]);
  const bad = [
    { upperTriangle: new Float32Array(6) },
    { ...covariances[2], band: 1 },
    { upperTriangle: covariances[2].upperTriangle.toReversed() },
  ];
  for (const payload of [...bad.map(encodeCovarianceBlock), good, good])
    await peer.link.publish('gainlock/roof/covariances/x', payload, { qos: 1 });
  const [band] = (await peer.update(({ bands }) => bands[0].anchored)).bands;
  expect(missOfBand(spec, truth, band).degrees).toBeLessThan(3);
  await until(() => peer.latest('status').counters?.batches === 3);
  expect(peer.latest('status').counters).toMatchObject({ invalidMessages: 3, duplicateBlocks: 1 });

  const { method, snapshots } = await until(
    () => peer.latest('sources').snapshots?.[0].sequence === '4096' && peer.latest('sources'),
  );
  expect([method, snapshots[0].sources.length]).toEqual(['covariance', 3]);
  for (const [x, y] of THREE)
    expect(
      Math.min(...snapshots[0].sources.map(({ location }) => Math.hypot(location[0] - x, location[1] - y))),
    ).toBeLessThan(0.02);
});

test('a requested sky outlasts a restart', async () => {
  const { at } = station();
  const first = await runDaemon(at('c.yaml'));
  await (await joinArray(first.brokerUrl)).online();
  const reach = ({ brokerUrl }) => ['--url', brokerUrl, '--array', 'roof'];
  expect(await gainlock(['sky', '--file', at('sky.csv'), ...reach(first)])).toMatchObject({ status: 0 });
  await first.stop();

  const second = await runDaemon(at('c.yaml'));
  const peer = await joinArray(second.brokerUrl);
  await peer.online();
  await gainlock(['replay', at('r.npy'), ...reach(second), '--rate', '50']);
  const { bands } = await peer.update(({ bands }) => bands[0].lastSequence === 1n);
  expect(bands[0]).toMatchObject({ state: 'locked', anchored: true });
});

test("the simulator's correlator writes covariances that lock", async () => {
  const at = folderWith({
    's.yaml':
      'model: { type: far-field, sensors: 12 }\nsources: { fixed: 3, diffuse: 0.2 }\nsnrDb: 0\ncorrelator: true\nbatch: 2048\nsnapshots: 4096',
  });
  await gainlock(['simulate', at('s.yaml'), '--out', at('sim')]);
  const { stdout } = await gainlock([
    'calibrate',
    at('sim/covariances.npy'),
    '--config',
    at('sim/config.yaml'),
    '--json',
  ]);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).bands[0].state),
  ).toEqual(['locked', 'locked']);
});

test('aligning the bands of an array on uneven ground does not put the heights into its phases', async () => {
  const level = gridArray(4, 3);
  const positions = level.map(([x, y], i) => [x, y, 0.01 * WAVELENGTH * Math.sin(i * i)]);
  const frequencies = [1600, 1800, 2000];
  const scene = fixedScene({ positions, frequencies, count: 12 });
  const blocks = simulateArray({ scene, seed: 1, snrDb: 5, gains: { degrees: 180 } }).next(2048);
  const array = { id: 'a', sensorIds: positions.map(String), bands: scene.models.map((spec) => ({ model: spec })) };
  const updates = [];
  for await (const update of calibrateCovariances(array, [blocks.map((block) => covarianceOf(block).upperTriangle)]))
    updates.push(update);
  const misses = updates[0].bands.map(
    (band, k) => missOfBand({ ...scene.models[k], positions: level }, blocks[k].truth, band).degrees,
  );
  expect(Math.max(...misses)).toBeLessThan(5);
});

test("a covariance's beam map peaks at a source that is far below the noise", () => {
  const scene = fixedScene({ locations: [[0.45, -0.15, 0.88]] });
  const [block] = simulateArray({ scene, seed: 1, snrDb: -12, gains: { db: 0, degrees: 0 } }).next(4096);
  const [{ readings, share }] = partsOfCovariance(sumsOfCovariance(covarianceOf(block), SENSORS));
  const [map] = beamMaps({ positions: SPIRAL, speed: 343, frequenciesHz: [2000] }, 0, [readings], 20);
  expect([map.indexOf(Math.max(...map)), share > 0.7]).toEqual([11 * 20 + 14, true]);
});
