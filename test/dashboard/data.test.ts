import { expect, onTestFinished, test, vi } from 'vitest';
import { direction, nearFieldScene, planeWaveScene, simulateArray, spiralArray } from '../../simulators/index.js';
import { beamMaps } from '../../src/dashboard/beamform.js';
import { interrupted, merged, pointOf } from '../../src/dashboard/history.js';
import { Site } from '../../src/dashboard/site.js';
import { createSampler } from '../../src/dashboard/snapshot-sampler.js';
import { encodeGainUpdate } from '../../src/wire/gain-update.js';
import { unixNanoOf } from '../../src/wire/uint64.js';
import { sampleUpdate } from '../support/updates.js';

const positions = spiralArray(32);
const region = { x: [0, 1], y: [0.5, 1.5], z: [0, 0] } as const;

test.each([
  ['sky', planeWaveScene({ positions, locations: [direction(0.45, -0.15)] }), undefined],
  ['region', nearFieldScene({ positions, region, locations: [[0.725, 0.925, 0]] }), region],
])('a beam map of the %s peaks at the source, with x across and y up', (_, scene, region) => {
  const [{ samples }] = simulateArray({ scene, seed: 1, snrDb: 100, gains: { db: 0, degrees: 0 } }).next(1);
  samples[6] = Number.NaN;
  const [map] = beamMaps({ positions, region, speed: 343, frequenciesHz: [2000] }, 0, [samples], 20);
  expect(map.indexOf(Math.max(...map))).toBe(11 * 20 + 14);
  expect(Math.max(...map)).toBeCloseTo(1, 4);
});

test('a snapshot is pieced together from unequal blocks, or goes on without an absent node', () => {
  const block = (first: number, sensor: number, samples: number[], band = 0) => ({
    firstSequence: BigInt(first),
    sensors: [sensor],
    samples: Float32Array.from(samples),
    band,
  });
  const whole = createSampler(2, 0);
  expect(whole('a', block(0, 0, [1, 2, 3, 4]))).toBeUndefined();
  expect(whole('b', block(1, 1, [9, 9], 1))).toBeUndefined();
  expect(whole('b', block(1, 1, [5, 6]))).toMatchObject({ sequence: 1n, readings: Float32Array.of(3, 4, 5, 6) });

  const partial = createSampler(2, 0);
  const results = [0, 1, 2, 3].map((t) => partial('a', block(t, 0, [1, 1]))?.readings);
  expect(results).toEqual([undefined, undefined, undefined, Float32Array.of(1, 1, Number.NaN, Number.NaN)]);
});

test('a long history stays bounded, with its start and its newest points', () => {
  let points = [];
  for (let seconds = 0; seconds < 2000; seconds++) points = merged(points, [{ seconds, bands: [], locked: [] }]);
  const times = points.map((point) => point.seconds);
  expect(times).toHaveLength(300);
  expect([times[0], ...times.slice(-3)]).toEqual([0, 1997, 1998, 1999]);
});

test("an update's age is measured on the daemon's clock, however wrong the browser's is", () => {
  const site = new Site();
  const daemonNow = Date.now() - 3600e3;
  const receive = (kind, payload) => site.receive({ kind, array: 'roof', name: '' }, Buffer.from(payload), false);
  const lists = { snapshotsPerSecond: [], nodes: [], problems: [] };
  receive('description', JSON.stringify({ sensorIds: [], positions: [], frequenciesHz: [] }));
  receive('status', JSON.stringify({ timeUnixNano: String(unixNanoOf(daemonNow)), ...lists }));
  const timeUnixNano = unixNanoOf(daemonNow - 60e3);
  receive('gains', encodeGainUpdate({ array: 'roof', revision: 1n, timeUnixNano, bands: [], responses: [] }));
  expect(Math.round(site.arrays(true)[0].ageMs / 60e3)).toBe(1);
});

test('an outage stays a gap in the lines, however much the history is thinned', () => {
  let points = [];
  for (let seconds = 0; seconds < 1000; seconds++) {
    const update = sampleUpdate(
      { timeUnixNano: unixNanoOf(1000 * seconds) },
      { state: seconds === 101 ? 'holding' : 'locked' },
    );
    points = merged(points, [pointOf(update)]);
    if (seconds === 203) points = interrupted(interrupted(points));
  }
  expect(points.filter(({ locked }) => !locked[0]).map(({ seconds }) => Math.round(seconds))).toEqual([101, 203]);
});

test('a count of dropped data is an alarm only while it rises', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const site = new Site();
  const receive = (kind, json) =>
    site.receive({ kind, array: 'roof', name: '' }, Buffer.from(JSON.stringify(json)), true);
  function risingAfter(skippedSnapshots) {
    receive('status', { snapshotsPerSecond: [], nodes: [], problems: [], counters: { skippedSnapshots } });
    return site.arrays(true)[0].rising;
  }
  receive('description', { sensorIds: [], positions: [], frequenciesHz: [] });
  expect([risingAfter(1920), risingAfter(2048)]).toEqual([[], ['skippedSnapshots']]);
  vi.advanceTimersByTime(61_000);
  expect(risingAfter(2048)).toEqual([]);
});
