// Positions from sound, and a table held against them.
import { describe, expect, it } from 'vitest';
import {
  cloudArray,
  createRandom,
  gridArray,
  hiss,
  lineArray,
  randomCapsules,
  ringArray,
  SOUND_RATE,
  SPEED,
} from '../../simulators/index.js';
import { faultOf } from '../../src/calibration/evidence/spectrum/survey/compare.js';
import { apart, embed } from '../../src/calibration/evidence/spectrum/survey/embed.js';
import { Surveyor } from '../../src/calibration/evidence/spectrum/survey/surveyor.js';
import { mean, range } from '../../src/linalg/statistics.js';
import { layoutMiss, roomTake, updatesFor } from '../support/rooms.js';

const CLOUD = cloudArray(createRandom(1), 8, 0.12);
const takeOf = (positions, options = {}) =>
  roomTake('pair', { positions, capsules: randomCapsules(createRandom(1), positions.length), places: 4, ...options });
const distancesOf = (points) => points.map((a) => Float64Array.from(points, (b) => apart(a, b)));

function surveyOf({ audio, positions }) {
  const surveyor = new Surveyor({ channels: positions.length, sampleRate: SOUND_RATE, speed: SPEED });
  surveyor.push(audio);
  return surveyor.survey();
}

it.each([
  ['a line', lineArray(6, 0.04), 1],
  ['a ring', ringArray(6, 0.048), 2],
])('places %s, within its errors', (_, positions, dimensions) => {
  const found = surveyOf(takeOf(positions));
  const { millimetres, size } = layoutMiss(found.positions, positions);
  expect([found.dimensions, millimetres < 7, Math.abs(size - 1) < 0.1]).toEqual([dimensions, true, true]);
  expect(millimetres).toBeLessThan(2000 * mean(found.errors));
});

// A known shortfall, which asserts itself: once it is mended, the cloud joins the cases above.
it('places a cloud within its errors, but still over 7 mm out', () => {
  const found = surveyOf(takeOf(CLOUD));
  const { millimetres, size } = layoutMiss(found.positions, CLOUD);
  expect([found.dimensions, millimetres > 7, Math.abs(size - 1) < 0.1]).toEqual([3, true, true]);
  expect(millimetres).toBeLessThan(2000 * mean(found.errors));
});

it('recovers any layout from exact distances', () => {
  for (const seed of range(12)) {
    const random = createRandom(seed);
    const points = range(5 + seed).map(() =>
      range(3).map((axis) => (axis <= seed % 3 ? random.uniform(-0.1, 0.1) : 0)),
    );
    const found = embed(distancesOf(points)).points.map(([x, y = 0, z = 0]) => [x, y, z]);
    expect(layoutMiss(found, points).millimetres).toBeLessThan(0.1);
  }
});

it.each([
  ['dry', ringArray(6, 0.048), { decay: 0 }],
  ['short', ringArray(4, 0.05), { seconds: 2 }],
  ['unshared', lineArray(3, 1.2), {}],
])('refuses a take that is %s', (refusal, positions, options) => {
  expect(surveyOf(takeOf(positions, options))).toEqual({ refusal });
});

describe('a table', () => {
  const roughly = (points, random) => ({
    positions: points.map((point) => point.map((x) => 1.05 * x + 0.002 * random.gaussian())),
  });

  it.each([
    ['ring of 16', ringArray(16, 0.04)],
    ['grid of 8 x 8', gridArray(8, 8, 0.04)],
    ['line of 12', lineArray(12, 0.04)],
    ['cloud', CLOUD],
  ])('of a %s in any order is put right, and one that fits is left alone', (name, table) => {
    const random = createRandom(name);
    const wired = random.choose(table.length, table.length).map((i) => table[i]);
    const { order } = faultOf(table, roughly(wired, random));
    expect(
      layoutMiss(
        order.map((channel) => wired[channel]),
        table,
      ).millimetres,
    ).toBeLessThan(0.01);
    expect(faultOf(table, roughly(table, random))).toBeUndefined();
  });

  it.each([
    [
      'a shuffle',
      (table) => [3, 0, 5, 1, 4, 2].map((i) => table[i]),
      /not in the geometry's order: the sound fits with --channels (\d,){5}\d;/,
    ],
    ['feet', (table) => table.map((point) => point.map((x) => x / 0.3048)), /right shape.*times too large.*--units ft/],
    ['centimetres', (table) => table.map((point) => point.map((x) => x * 100)), /--units cm/],
    [
      'one wrong row',
      (table) => table.with(2, [0.12, 0.1, 0]),
      /channel 3 \(counting from 1\) is at least \d+ mm from/,
    ],
  ])('with %s stops every band, with the mend', async (_, spoil, mend) => {
    const take = roomTake('ring of 6', { places: 4 });
    const { bands } = (await updatesFor({ ...take, positions: spoil(take.positions) }, { frequencies: [30, 300] })).at(
      -1,
    );
    expect(bands.map(({ state, reason }) => [state, reason])).toEqual(
      bands.map(() => ['acquiring', expect.stringMatching(mend)]),
    );
  });

  it('of a shuffled 4 x 4 board under steady noise never gives gains', async () => {
    const take = roomTake('4 x 4', { sound: hiss, places: 8, decay: 0.25, seconds: 16 });
    const updates = await updatesFor({
      ...take,
      positions: createRandom(1)
        .choose(16, 16)
        .map((i) => take.positions[i]),
    });
    expect(updates.flatMap(({ bands }) => bands).filter(({ state }) => state !== 'acquiring')).toEqual([]);
    expect(updates.at(-1).bands[0].reason).toMatch(/--channels (\d+,){15}\d+/);
  });
});
