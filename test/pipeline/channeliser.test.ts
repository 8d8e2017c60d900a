import { describe, expect, test } from 'vitest';
import { radioCorrection } from '../../src/correction/sample-gains.js';
import { snapshotsOfIq } from '../../src/files/recordings/iq-snapshots.js';
import { calibrateRecording } from '../../src/pipeline/calibrate-recording.js';
import { LiveRadio } from '../../src/pipeline/fronts/live-radio.js';
import { radioSetupOf } from '../../src/pipeline/fronts/setup.js';
import { shareOf } from '../../src/pipeline/fronts/share.js';
import { Channeliser } from '../../src/radio/channeliser.js';
import { bandMiss, CENTRE, radioScene, TUNER_RATE } from '../support/radio.js';

const FACTS = { name: 'the scene', sampleRate: TUNER_RATE, centreHz: CENTRE, complex: true };
const WIDE = [-0.4, -0.1, 0.2].map((from, k) => ({ from, width: 0.06, azimuth: 0.75 + 2 * k }));

function arrayOf({ model }, frequencies = [CENTRE]) {
  const bands = frequencies.map((frequencyHz) => ({ model: { ...model, frequencyHz } }));
  return { id: 'ring', sensorIds: model.positions.map((_, i) => `${i}`), bands, batch: { size: 256, maxWaitMs: 2000 } };
}

const analyse = (scene, frequencies = undefined) =>
  new Channeliser(radioSetupOf(arrayOf(scene, frequencies), FACTS)).analyse(scene.samples);
const lagsOf = ({ delays }) => delays.map(({ delaySeconds }) => (delaySeconds - delays[0].delaySeconds) * TUNER_RATE);
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

async function calibrated(scene) {
  const array = arrayOf(scene);
  const source = { ...FACTS, channels: array.sensorIds.length, blocks: () => [scene.samples] };
  const recording = snapshotsOfIq(source, array);
  const updates = [];
  for await (const update of calibrateRecording(array, recording.blocks(256), recording.spectrum)) updates.push(update);
  return updates.at(-1);
}

test('narrow transmitters below the noise of a wide band give the gains', async () => {
  const scene = radioScene({ tuners: 7, power: 0.8 });
  const { bands, responses } = await calibrated(scene);
  expect([bands[0].state, responses]).toEqual(['locked', []]);
  expect(bandMiss(scene, bands[0]).degrees).toBeLessThan(1);
});

test('so do receivers that start far apart, whose delays are published', async () => {
  const delays = [0, 3000, -1, 17, -2500, 0, 1];
  const scene = radioScene({ tuners: 7, power: 10, delays });
  const { bands, responses } = await calibrated(scene);
  expect(bands[0]).toMatchObject({ state: 'locked', notices: [expect.stringMatching(/apart in time/)] });
  expect(lagsOf({ delays: responses })).toEqual(near(delays, 6));
  expect(bandMiss(scene, bands[0]).degrees).toBeLessThan(1);
});

describe('delays', () => {
  test('are measured to a fraction of a sample on wide signals', () => {
    const delays = [0, 40.3, -7.5, 0.2, 2];
    expect(lagsOf(analyse(radioScene({ power: 30, delays, transmitters: WIDE })))).toEqual(near(delays, 1));
  });

  test('are found though the first receiver is dead', () => {
    const scene = radioScene({ power: 10, delays: [0, 0, 2000, -900, 4000] });
    const found = analyse({ ...scene, samples: scene.samples.map((value, at) => (at % 10 < 2 ? 0 : value)) });
    expect(lagsOf({ delays: found.delays.slice(1) })).toEqual(near([0, 2000, -900, 4000], 6));
  });

  test('that are not yet known to a sample withhold their receivers, until more windows have come', () => {
    const scenes = [1, 2, 3, 4, 5, 6, 7, 8].map((seed) =>
      radioScene({ seed, length: 2 ** 15, power: 1.5, delays: [0, 700] }),
    );
    const channeliser = new Channeliser(radioSetupOf(arrayOf(scenes[0]), FACTS));
    const found = scenes.map(({ samples }) => channeliser.analyse(samples));
    const pending = found[0].delays.map(({ isPending }) => isPending);
    expect(pending).toContain(true);
    expect(pending.map((_, i) => Number.isNaN(found[0].bands[0][2 * i]))).toEqual(pending);
    expect(lagsOf(found.at(-1))).toEqual(near([0, 700, 0, 0, 0], 6));
    expect(found.at(-1).bands[0].every(Number.isFinite)).toBe(true);
  });

  test('follow a receiver that slips', () => {
    const [before, after] = [0, 5].map((lag) => radioScene({ length: 2 ** 15, power: 30, delays: [0, 0, lag] }));
    const channeliser = new Channeliser(radioSetupOf(arrayOf(before), FACTS));
    expect(channeliser.analyse(before.samples).delays).toBeUndefined();
    expect(lagsOf(channeliser.analyse(after.samples))).toEqual(near([0, 0, 5, 0, 0], 6));
  });

  test.each([
    ['noise', []],
    ['bare carriers', [0.1, 0.2, -0.3].map((from, k) => ({ from, width: 1e-9, azimuth: 2 * k }))],
    ['transmitters that overlap', [0.1, 0.103].map((from, k) => ({ from, width: 0.008, azimuth: 3 * k }))],
  ])('are not feigned by %s', (_, transmitters) => {
    const { delays = [], bands } = analyse(radioScene({ power: 10, transmitters }));
    expect(delays.filter(({ delaySeconds, isPending }) => delaySeconds !== 0 || isPending)).toEqual([]);
    expect(bands[0].length).toBeGreaterThan(0);
  });
});

test('each band hears its own transmitters, with the gains at its frequency, which a correction turns back', () => {
  const transmitters = [0.25, -0.25].map((from, k) => ({ from, width: 0.02, azimuth: 2 * k }));
  const frequencies = [CENTRE + 0.25 * TUNER_RATE, CENTRE - 0.25 * TUNER_RATE];
  const [aligned, late] = [0, 9].map((lag) => {
    const { bands } = analyse(radioScene({ power: 30, transmitters, delays: [0, lag] }), frequencies);
    return bands.map((z) => {
      let [re, im] = [0, 0];
      for (let at = 0; at < z.length; at += 10) {
        re += z[at + 2] * z[at] + z[at + 3] * z[at + 1];
        im += z[at + 3] * z[at] - z[at + 2] * z[at + 1];
      }
      return Math.atan2(im, re);
    });
  });
  // Nine samples are two and a quarter cycles there.
  expect(late.map((phase, band) => Math.sin(phase - aligned[band]))).toEqual(near([-1, 1], 3));

  const responses = [0, 9].map((lag) => ({ delaySeconds: lag / TUNER_RATE, delaySigmaSeconds: 0 }));
  const bands = [{ frequencyHz: frequencies[0], gains: { re: Float64Array.of(1, 0), im: Float64Array.of(0, -2) } }];
  const { gains, lags } = radioCorrection({ table: { bands, responses }, warn() {} }, FACTS);
  expect([lags, [...gains.re], [...gains.im]]).toEqual([[0, 9], near([1, 2], 6), near([0, 0], 6)]);
});

test('a stream in pieces gives a share of its windows, under numbers that rise with time', () => {
  const scene = radioScene({ length: 2 ** 12, power: 10 });
  const setup = { ...radioSetupOf(arrayOf(scene), { ...FACTS, sampleRate: 2 ** 13 }, 2 ** 12), batches: 1 };
  const front = new LiveRadio(setup);
  const stream = Float32Array.from(
    { length: 4 * scene.samples.length },
    (_, at) => scene.samples[at % scene.samples.length],
  );
  const batches = Array.from({ length: 17 }, (_, k) => 1000 * k)
    .flatMap((first) =>
      shareOf(setup, { firstSample: BigInt(first), samples: stream.subarray(10 * first, 10 * first + 10_000), run: 0 }),
    )
    .flatMap((block) => [...front.push(block)]);
  expect(batches.map(({ firstSequence }) => firstSequence)).toEqual([0n, 512n]);
  expect(batches[1].bands).toEqual(new Channeliser(setup).analyse(scene.samples).bands);
});
