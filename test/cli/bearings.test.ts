// From a tuner's samples to bearings in degrees, as a user goes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test, vi } from 'vitest';
import { direction, planeWaveScene, ringArray, spiralArray } from '../../simulators/index.js';
import { bearingsFor } from '../../src/recovery/bearings.js';
import { saveGeometry } from '../support/audio.js';
import { until } from '../support/broker.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { simulatedNpy } from '../support/files.js';
import { startListen } from '../support/listen.js';
import { bandMiss, CENTRE, firstVersionFrame, mockKraken, radioScene, TUNER_RATE } from '../support/radio.js';

vi.setConfig({ testTimeout: 120_000 });

const RADIO = ['--format', 'cf32le', '--sample-rate', '2.4M', '--centre', '433.92M'];
const degrees = (radians) => (radians * 180) / Math.PI;
/** The second of the scene's three transmitters. */
const BEACON = { hertz: `${CENTRE + 0.2695 * TUNER_RATE}`, bearing: `${90 - degrees(2.75)}` };

function recording(...scenes) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'take.cf32'), Buffer.concat(scenes.map(({ samples }) => Buffer.from(samples.buffer))));
  saveGeometry(join(cwd, 'ring.csv'), scenes[0].positions);
  const run = (...flags) => gainlock(['calibrate', 'take.cf32', ...RADIO, '--geometry', 'ring.csv', ...flags], { cwd });
  const lastBand = async (...flags) =>
    JSON.parse((await run('--json', ...flags)).stdout.trim().split('\n').at(-1)).bands[0];
  return { cwd, run, lastBand };
}

test('the verdict says first that bearings cannot be trusted, and --horizon mends that', async () => {
  const transmitters = [0.3, 1.5, 2.6].map((azimuth, k) => ({ from: 0.25 * k - 0.23, width: 0.005, azimuth }));
  const { run, cwd } = recording(radioScene({ tuners: 7, power: 10, transmitters }));
  const [blind, told] = await Promise.all([run(), run('--horizon', '--out', 'gains.csv')]);
  expect(blind.stdout).toMatch(/Verdict: locked, but not for bearings\. Bearings cannot be trusted.* --horizon/);
  expect(told.stdout).toMatch(/locked, anchored +±[\d.]+°.*Verdict: locked\. Bearings are true to ±[\d.]+°/s);

  const model = { type: 'far-field', geometry: 'ring.csv', speed: 299_792_458, centre: CENTRE };
  writeFileSync(join(cwd, 'gainlock.yaml'), JSON.stringify({ arrays: [{ id: 'ring', model }] }));
  const { stdout, stderr } = await gainlock(['recover', 'take.cf32', ...RADIO, '--gains', 'gains.csv'], { cwd });
  const rows = parse(stdout, { columns: true, cast: true });
  const scores = rows.map((row) =>
    Math.min(
      ...transmitters.map(({ azimuth }) => Math.abs(row.azimuth_deg - degrees(azimuth)) / row.bearing_sigma_deg),
    ),
  );
  expect(stderr).not.toMatch(/leave that out/);
  expect(rows[0].bearing_deg).toBeCloseTo((450 - rows[0].azimuth_deg) % 360, 2);
  expect(scores.filter((score) => score < 3).length / rows.length).toBeGreaterThan(0.93);
  expect(scores.filter((score) => score < 0.2).length / rows.length).toBeLessThan(0.5);
});

test('a reference on a radio frequency gives true bearings, and one that is off the air a notice', async () => {
  const scene = radioScene({ tuners: 7, power: 10 });
  const { lastBand } = recording(scene);
  const [on, off] = await Promise.all(
    [BEACON.hertz, '433.5M'].map((hertz) =>
      lastBand('--reference-bearing', BEACON.bearing, '--reference-frequency', hertz),
    ),
  );
  expect([on.anchored, on.notices, bandMiss(scene, on).shiftDegrees < 0.5]).toEqual([true, undefined, true]);
  expect(off.notices).toEqual([expect.stringMatching(/reference has not been heard/)]);
});

test('a reference is heard for a span of seconds', async () => {
  const [length, alone] = [2 ** 18, [{ from: 0.1, width: 0.005, azimuth: 1 }]];
  const scenes = [undefined, alone].map((transmitters) => radioScene({ tuners: 7, power: 10, length, transmitters }));
  const { lastBand, run } = recording(...scenes);
  const flags = ['--reference-azimuth', `${degrees(1)}`, '--reference-seconds'];
  const [right, early, late] = await Promise.all([
    lastBand(...flags, '0.11-0.22'),
    lastBand(...flags, '0.1'),
    run(...flags, '5-9'),
  ]);
  expect([right.anchored, right.notices, bandMiss(scenes[0], right).shiftDegrees < 0.5]).toEqual([
    true,
    undefined,
    true,
  ]);
  expect(early.notices).toEqual([expect.stringMatching(/reference is not there/)]);
  expect(late.stderr).toMatch(/ends before the reference begins/);
});

test('anchor fixes a live KrakenSDR on a transmitter, and refuses one that is not there', async () => {
  const scene = radioScene({ tuners: 7, length: 2 ** 15, power: 30 });
  const frame = firstVersionFrame(scene.samples, 7, { 56: 2 ** 14 });
  let isDone = false;
  async function* frames() {
    yield* [frame, frame];
    await until(() => isDone, 100_000);
  }
  const kraken = await mockKraken(1, frames());
  onTestFinished(kraken.close);
  const listen = startListen([
    kraken.address,
    '--geometry',
    saveGeometry(join(scratchFolder(), 'ring.csv'), scene.positions),
  ]);
  const { broker, dashboard } = await listen.started();
  const ask = (...args) => gainlock([...args, '--url', broker, '--array', 'ring']);
  const metrics = async () => (await fetch(new URL('/metrics', dashboard))).text();
  await until(async () => /band_state\{.*"locked"\} 1/.test(await metrics()), 60_000);

  const silent = await ask('anchor', '--bearing', '10', '--frequency', `${CENTRE - 0.4 * 2 ** 14}`);
  expect(silent).toMatchObject({ status: 2, stderr: expect.stringMatching(/no transmitter was heard on/) });
  const mixed = await ask('anchor', '--bearing', '10', '--seconds', '3');
  expect(mixed).toMatchObject({ status: 2, stderr: expect.stringMatching(/reference is not there/) });
  const beacon = await ask('anchor', '--bearing', BEACON.bearing, '--frequency', `${CENTRE + 0.2695 * 2 ** 14}`);
  expect(beacon.status).toBe(0);
  expect((await ask('status')).stdout).toMatch(/anchored .* ±0\.\d+°/);
  expect(await metrics()).toMatch(/pointing_sigma_degrees\{array="ring",band="0"\} 0\./);
  isDone = true;
  expect(await listen.exited).toBe(0);
});

test.each([
  [['--reference-bearing', '10', '--reference-elevation', '91'], /from -90 to 90/],
  [['--reference-elevation', '10'], /Say where the reference is/],
  [['--reference-bearing', '10', '--reference-azimuth', '10'], /only one of bearing, azimuth and direction/],
  [['--reference-bearing', '10', '--reference-seconds', '5-2'], /a start and a later end/],
  [['--reference-bearing', '10', '--reference-seconds', '5'], /snapshots have no clock.*--reference-snapshots/],
  [['--horizon', '--region', '0.2,1,-1,1'], /needs a far-field model/],
  [['--reference-bearing', '10', '--region', '0.2,1,-1,1'], /needs a position/],
])('calibrate refuses %j', async (flags, cause) => {
  const [cwd, positions] = [scratchFolder(), ringArray(6)];
  saveGeometry(join(cwd, 'ring.csv'), positions);
  writeFileSync(join(cwd, 'z.npy'), simulatedNpy({ scene: planeWaveScene({ positions }), seed: 1 }, 16).bytes);
  const args = ['calibrate', 'z.npy', '--geometry', 'ring.csv', '--frequencies', '2000', ...flags];
  expect(await gainlock(args, { cwd })).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
});

test("a bearing's bar holds the ramp's, and grows toward the zenith", () => {
  const bearingOf = bearingsFor(planeWaveScene({ positions: spiralArray(16) }).models[0]);
  const [low, high] = [0.95, 0.2].map((x) => bearingOf({ location: direction(x, 0), power: 1 }, 1));
  expect([low.bearingDeg, low.elevationDeg]).toEqual([expect.closeTo(90), expect.closeTo(degrees(Math.acos(0.95)))]);
  expect(low.bearingSigmaDeg).toBeCloseTo(Math.SQRT1_2 / 0.95, 1);
  expect(high.bearingSigmaDeg).toBeCloseTo(Math.SQRT1_2 / 0.2, 0);
});
