// Small boards: the whole phase, pairs, odd capsules and odd channels.
import { describe, expect, it } from 'vitest';
import {
  capsuleGains,
  createRandom,
  direction,
  lineArray,
  missOf,
  PLAIN_CAPSULE,
  planeWaveScene,
  SOUND_RATE,
} from '../../simulators/index.js';
import { responseGains } from '../../src/calibration/array/response-curve.js';
import { angles, magnitudes, onesVector } from '../../src/linalg/complex.js';
import { deviation, median, range } from '../../src/linalg/statistics.js';
import { BATCH, calibratedArray } from '../support/calibration.js';
import { directivityDb, leftBy, missesOf, roomTake, updatesFor } from '../support/rooms.js';

const lastOf = async (take) => (await updatesFor(take)).at(-1);
const plain = (count, change = () => ({})) => range(count).map((i) => ({ ...PLAIN_CAPSULE, ...change(i) }));
const states = ({ bands }) => [...new Set(bands.map(({ state }) => state))];
const wrongIn = (update, take) => missesOf(update, take).filter(({ wrong }) => wrong);
/** How far one channel's level is from the others', in dB. */
const oddDb = (left, channel) => {
  const levels = [...magnitudes(left)].map((size) => 20 * Math.log10(size));
  return Math.abs(levels[channel] - median(levels.toSpliced(channel, 1)));
};
const withSamples = (take, sampleOf) => {
  const count = take.positions.length;
  return { ...take, audio: take.audio.map((_, at) => sampleOf(at - (at % count), at % count)) };
};

it.each([
  ['pair', 1],
  ['ring of 3', 4],
  ['ring of 4', 1],
  ['tetrahedron', 4],
])(
  'a superdirective beam on a %s, under a talker at %i places, is as good as with perfect capsules',
  async (board, places) => {
    const take = roomTake(board, { corners: [20, 100], places, seconds: 16, seed: 2 });
    const last = await lastOf(take);
    const [perfect, corrected, untouched] = [
      () => onesVector(take.positions.length),
      leftBy(last, take),
      (hertz) => capsuleGains(take.capsules, hertz),
    ].map((left) => directivityDb(take.positions, left));
    expect([states(last), wrongIn(last, take)]).toEqual([['locked'], []]);
    expect([perfect - corrected < 0.8, perfect - untouched > 1.5]).toEqual([true, true]);
  },
);

it('reverberation shows a converter that reads a line of microphones in turn', async () => {
  const capsules = plain(4, (i) => ({ delaySeconds: i / 4 / SOUND_RATE }));
  const take = roomTake('line of 4', { capsules, places: 8, seconds: 16 });
  const last = await lastOf(take);
  expect(
    Math.max(
      ...missesOf(last, take)
        .slice(2)
        .map(({ shiftDegrees }) => shiftDegrees),
    ),
  ).toBeLessThan(2.5);
  expect(
    1e6 * deviation(last.responses.map(({ delaySeconds }, i) => delaySeconds - capsules[i].delaySeconds)),
  ).toBeLessThan(6);
});

it('one talker is not taken for such a ramp', async () => {
  const take = roomTake('ring of 4', { capsules: plain(4), places: 1 });
  expect(
    Math.max(
      ...missesOf(await lastOf(take), take)
        .slice(2)
        .map(({ shiftDegrees }) => shiftDegrees),
    ),
  ).toBeLessThan(1.5);
});

it('a square locks on tables that are 2 mm out, and still shows two neighbours swapped', async () => {
  const take = roomTake('ring of 4');
  for (const seed of range(4)) {
    const random = createRandom(seed);
    const positions = take.positions.map(([x, y]) => [x + 0.002 * random.gaussian(), y + 0.002 * random.gaussian(), 0]);
    expect(states(await lastOf({ ...take, positions }))).toEqual(['locked']);
  }
  const [a, b, c, d] = take.positions;
  expect(states(await lastOf({ ...take, positions: [b, a, c, d] }))).toEqual(['acquiring']);
});

describe('no harm is done', () => {
  it('to a port that rings, whose level and phase are followed', async () => {
    const capsules = plain(4, (i) => (i === 1 ? { port: { hertz: 4500, quality: 3 } } : {}));
    const take = roomTake('ring of 4', { capsules, places: 6, seconds: 16 });
    const last = await lastOf(take);
    const left = leftBy(last, take);
    expect(Math.max(...[1000, 3000, 4000, 4500, 5500, 6800].map((hertz) => oddDb(left(hertz), 1)))).toBeLessThan(1.5);
    expect(deviation(angles(left(4500)))).toBeLessThan(0.3);
    expect(wrongIn(last, take)).toEqual([]);
    expect(last.responses[1].curve.frequenciesHz.length).toBeGreaterThan(20);
  });

  it("by a channel's own hiss", async () => {
    const [take, random] = [roomTake('ring of 4', { capsules: plain(4), places: 6, seconds: 16 }), createRandom(1)];
    const hiss = 0.3 * deviation(take.audio.subarray(0, 200_000));
    const last = await lastOf(
      withSamples(take, (row, i) => take.audio[row + i] + (i === 1 ? hiss * random.gaussian() : 0)),
    );
    expect(Math.max(...[500, 1500, 3000, 5000].map((hertz) => oddDb(leftBy(last, take)(hertz), 1)))).toBeLessThan(0.7);
  });

  it.each([1, 2, 3])(
    'to cardioids that face apart, which get no false levels under small bars: seed %i',
    async (seed) => {
      const take = roomTake('tetrahedron', { capsules: plain(4), directivity: 0.5, places: 1 + (seed % 2), seed });
      const updates = await updatesFor(take);
      expect(updates.flatMap((update) => missesOf(update, take)).filter(({ wrongGains }) => wrongGains)).toEqual([]);
      expect(states(updates.at(-1))).toEqual(['locked']);
    },
  );

  it('after "no correction is needed": the responses are then flat', async () => {
    const last = await lastOf(roomTake('ring of 6', { capsules: plain(6), places: 2 }));
    expect(last.bands.map(({ matchesNominal }) => matchesNominal)).toEqual(last.bands.map(() => true));
    for (const hertz of [100, 1000, 7000])
      expect([...magnitudes(responseGains(last.responses, hertz))]).toEqual(Array(6).fill(1));
  });
});

it('names a channel that is a copy of another', async () => {
  const take = roomTake('ring of 6', { seconds: 5 });
  const last = await lastOf(withSamples(take, (row, i) => (i === 4 ? 0.5 * take.audio[row + 1] : take.audio[row + i])));
  expect([states(last), last.bands[0].reason]).toEqual([
    ['acquiring'],
    expect.stringMatching(/channel 5 .*copy of channel 2/),
  ]);
});

it('gives notice when two channels change places, though the board looks the same', async () => {
  const take = roomTake('ring of 4', { capsules: plain(4, (i) => ({ db: [2, 0, -2, 0.5][i] })), seconds: 16 });
  const order = (row) => (row < take.audio.length / 2 ? [0, 1, 2, 3] : [2, 1, 0, 3]);
  const updates = await updatesFor(withSamples(take, (row, i) => take.audio[row + order(row)[i]]));
  expect(updates[0].bands[0].notices).toBeUndefined();
  expect(updates.at(-1).bands[0].notices).toEqual([expect.stringMatching(/channels 1 and 3 .*changed places/)]);
});

describe('two antennas', () => {
  const location = direction(0.4);
  const scene = planeWaveScene({ positions: lineArray(2), sources: [1, 1] });
  const options = { scene, gains: { degrees: 180 } };

  it('cannot be calibrated blind, and say so', () => {
    const { run, calibrator } = calibratedArray(options);
    expect(run(3)[2]).toMatchObject({
      state: 'acquiring',
      reason: expect.stringMatching(/two sensors cannot.*known bearing/),
    });
    expect(() => calibrator.control({ name: 'anchor', reference: { location } })).toThrow(/reference is not there/);
  });

  it('take a reference, and follow one that is always there through a restart', () => {
    const faults = [
      { type: 'fixed-source', location },
      { type: 'restart', from: 2 * BATCH },
    ];
    const estimates = calibratedArray({ ...options, faults, setup: { reference: { location, throughout: true } } }).run(
      4,
    );
    for (const estimate of estimates) {
      const { shiftDegrees, db } = missOf(scene.models[0], estimate.truth, estimate);
      expect([estimate.state, shiftDegrees < 1, db < 0.2, estimate.pointingSigmaDeg < 4]).toEqual([
        'locked',
        true,
        true,
        true,
      ]);
    }
  });

  it('take one on request, and say that its phase is then on trust', () => {
    const { run, calibrator } = calibratedArray({
      ...options,
      faults: [{ type: 'fixed-source', location, until: BATCH }],
    });
    run(1);
    calibrator.control({ name: 'anchor', reference: { location } });
    const last = run(2)[1];
    expect([last.state, missOf(scene.models[0], last.truth, last).shiftDegrees < 1]).toEqual(['locked', true]);
    expect(last.notices).toEqual([expect.stringMatching(/cannot show a change in their phase/)]);
  });
});
