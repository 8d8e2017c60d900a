import { describe, expect, it } from 'vitest';
import {
  createRandom,
  direction,
  gridArray,
  lineArray,
  missOf,
  overlappingLine,
  planeWaveScene,
  ringArray,
  spiralArray,
  WAVELENGTH,
  withEchoes,
} from '../../simulators/index.js';
import { CheckLog, studentEvidence } from '../../src/calibration/checks/check.js';
import { angles, onesVector } from '../../src/linalg/complex.js';
import { deviation, mean, range } from '../../src/linalg/statistics.js';
import { BATCH, calibratedArray } from '../support/calibration.js';

const waves = (positions, more = {}) => planeWaveScene({ positions, ...more });
const span = (first: number, last: number) => ({ first: BigInt(first), last: BigInt(last), every: 1 });

it("bounds Student's tail, so that a lead has the level that it states", () => {
  const random = createRandom(1);
  for (const count of [2, 4, 30]) {
    const nats = range(20_000).map(() => {
      const values = range(count).map(random.gaussian);
      return studentEvidence((mean(values) * Math.sqrt(count)) / deviation(values), count - 1);
    });
    expect(mean(nats.map((value) => Number(value > Math.log(100))))).toBeLessThan(0.01);
    expect(Math.max(...nats)).toBeGreaterThan(Math.log(100));
  }
  expect(new CheckLog().atLeast('anything', Number.NaN, 0)).toBe(false);
});

it('widens its bars for the pattern that only mixes two fixed sources', () => {
  // Their waves differ by a sign from row to row, so a phase on every other row fits as well.
  const scene = waves(gridArray(4, 4), { locations: [direction(-0.3, 0.53), direction(-0.29, -0.46)] });
  const misses = range(6).flatMap((seed) => {
    const { setup, step } = calibratedArray({ scene, seed, batch: 256, snrDb: 10, gains: { degrees: 60 } });
    const estimate = step();
    return estimate.state === 'locked' ? missOf(setup.model, estimate.truth, estimate) : [];
  });
  expect(misses.length).toBeGreaterThan(0);
  expect(misses.filter(({ wrong }) => wrong)).toEqual([]);
});

describe('names the cause:', () => {
  const pair = [direction(0.4, 0.2), direction(-0.3, -0.4)];
  it.each([
    [
      'near sources',
      waves(lineArray(8), { sources: [1, 1], range: 10 * WAVELENGTH }),
      [],
      /too near .* region/,
      'near sources',
    ],
    [
      'two swapped channels',
      waves(lineArray(8)),
      [{ type: 'shuffle', sensors: [2, 6] }],
      /channels 3 and 7 .* swapped/,
    ],
    [
      'a list that is off by one',
      waves(gridArray(4, 4)),
      [{ type: 'off-by-one' }],
      /off by one.* after its own/,
      'slip in the wiring',
    ],
    [
      'clipping',
      waves(lineArray(8), { sources: [3, 3] }),
      [{ type: 'infinity', share: 0.6 }],
      /% of the readings are clipped/,
    ],
    [
      'an array too small for its frequency',
      waves(ringArray(6, WAVELENGTH / 20), { sources: [1, 1] }),
      [],
      /too small/,
    ],
    [
      'a wrong order, and not one source',
      waves(ringArray(8), { locations: pair }),
      [{ type: 'shuffle' }],
      /channel order/,
    ],
    [
      'a wrong order, and not silence',
      waves(spiralArray(48, 8 * WAVELENGTH), { sources: [1, 1] }),
      [{ type: 'shuffle' }],
      /channel order/,
    ],
  ])('%s', (_, scene, faults, reason, check = undefined) => {
    const last = calibratedArray({ scene, faults, snrDb: 25, batch: 256 }).run(2)[1];
    expect(last).toMatchObject({ state: 'acquiring', evidence: 'sparse', reason: expect.stringMatching(reason) });
    expect(last.failedCheck.name).toEqual(check ?? expect.any(String));
  });

  it('clipping that does not stop a lock', () => {
    const estimate = calibratedArray({ faults: [{ type: 'clipping', level: 1 }] }).step();
    expect(estimate).toMatchObject({ state: 'locked', notices: [expect.stringMatching(/readings are clipped/)] });
  });

  it('swapped channels that the rest can do without', () => {
    const last = calibratedArray({ faults: [{ type: 'shuffle', sensors: [3, 20] }] }).run(4)[3];
    expect(last).toMatchObject({ state: 'locked', notices: [expect.stringMatching(/channels 4 and 21 .* swapped/)] });
  });
});

it('gives bars that allow for echoes, from a few snapshots of a few places', () => {
  const random = createRandom(1);
  const places = range(4).map(() => waves(lineArray(24)).place(random));
  const plain = waves(lineArray(24), { sources: [1, 1] });
  const scene = withEchoes(
    { ...plain, draw: (dice) => [{ location: places[dice.integer(4)], level: 1 }] },
    random,
    [0.3, 0.2, 0.2],
  );
  const misses = range(6).flatMap((seed) => {
    const { setup, step } = calibratedArray({ scene, seed, batch: 28, snrDb: 30 });
    const estimate = step();
    return estimate.state === 'locked' ? missOf(setup.model, estimate.truth, estimate) : [];
  });
  expect(misses.length).toBeGreaterThan(0);
  for (const { degrees, barDegrees } of misses) expect(degrees).toBeLessThan(2.5 * barDegrees);
});

it('leaves an array that needs no correction nearly alone, and says so', () => {
  const matched = range(10).map((seed) => calibratedArray({ seed, snrDb: 10, gains: onesVector(24) }).step());
  expect(matched.filter(({ matchesNominal }) => matchesNominal).length).toBeGreaterThanOrEqual(8);
  const moved = mean(
    matched.map(({ gains, phaseSigmaDeg }) => (deviation(angles(gains)) * 180) / Math.PI / mean(phaseSigmaDeg)),
  );
  expect(moved).toBeLessThan(0.5);
  expect(calibratedArray({ snrDb: 5 }).step().matchesNominal).toBeUndefined();
});

it('never keeps an anchor on a false ramp when a few receivers restart', () => {
  const location = direction(0);
  for (const seed of range(10)) {
    const last = calibratedArray({
      scene: waves(lineArray(4 + (seed % 2)), { sources: [1, 1] }),
      seed,
      snrDb: 25,
      faults: [
        { type: 'fixed-source', location, until: 64 },
        { type: 'restart', from: 3 * BATCH },
      ],
      setup: { reference: { location, span: span(0, 63) } },
    }).run(6);
    expect([last[2].anchored, last[5].state, last[5].anchored]).toEqual([true, 'locked', false]);
  }
});

it('keeps an anchor when one sensor of many steps', () => {
  const location = direction(0.2, 0.1);
  const faults = [
    { type: 'fixed-source', location, until: 32 },
    { type: 'polarity', sensors: [3], from: 2 * BATCH },
  ];
  const last = calibratedArray({ faults, setup: { reference: { location, span: span(0, 31) } } }).run(5)[4];
  expect(last.anchored).toBe(true);
  expect(last.errorDb({ anchored: true })).toBeLessThan(-35);
});

it.each([4, 12, 40, 90])('does not call a sensor ok on its old gain %i snapshots after it flips', (after) => {
  const { run, setup } = calibratedArray({ faults: [{ type: 'polarity', sensors: [7], from: 4 * BATCH - after }] });
  const estimates = run(6).slice(3);
  for (const estimate of estimates) expect(missOf(setup.model, estimate.truth, estimate).degrees).toBeLessThan(1);
  expect(estimates[2].health).not.toContain('noisy');
});

it('widens its bars at once when every receiver restarts late in a batch', () => {
  const { run, setup } = calibratedArray({ faults: [{ type: 'restart', from: 4 * BATCH - 20 }] });
  const [changed, next] = run(5).slice(3);
  expect(changed).toMatchObject({ state: 'holding', failedCheck: { name: 'change at the end' } });
  expect(missOf(setup.model, changed.truth, changed).wrong).toBe(false);
  expect(next.state).toBe('locked');
});

it.each([-10, 10])('removes and reports offsets at %i dB', (db) => {
  const { array, run } = calibratedArray({
    scene: waves(lineArray(8)),
    faults: [
      { type: 'offsets', db },
      { type: 'silence', from: 8 * BATCH },
    ],
  });
  const last = run(8)[7];
  expect(last).toMatchObject({ state: 'locked', notices: [expect.stringMatching(/constant offsets were removed/)] });
  expect(last.errorDb()).toBeLessThan(-38);
  const [{ samples }] = array.next(256);
  const constant = mean(samples.filter((_, at) => at % 16 === 0));
  expect(Math.abs(last.offsets.re[0] - constant)).toBeLessThan(0.15);
});

it('takes a declared tone at zero frequency for a source, and not for an offset', () => {
  const location = direction(0.3);
  const plain = waves(lineArray(8), { locations: [location] });
  const scene = { ...plain, add: (field, band, place) => plain.add(field, band, place, 1, 0) };
  const last = calibratedArray({ scene, setup: { reference: { location, span: span(0, 99) } } }).run(3)[2];
  expect([last.state, last.anchored, last.offsets]).toEqual(['locked', true, undefined]);
  expect(last.errorDb({ anchored: true })).toBeLessThan(-35);
});

it.each([4, 180])(
  'calibrates a ring of five, %i degrees out, from three sources on the horizon that take turns',
  (degrees) => {
    const places = [0.3, 2.3, 4.3].map((azimuth) => [Math.cos(azimuth), Math.sin(azimuth), 0]);
    const scene = { ...waves(ringArray(5)), draw: (dice) => [{ location: places[dice.integer(3)], level: 1 }] };
    for (const seed of range(degrees > 90 ? 6 : 1)) {
      const { run, setup } = calibratedArray({ scene, seed, batch: 256, gains: { degrees, db: 0.3 } });
      const last = run(4)[3];
      expect(last.state).toBe('locked');
      expect(missOf(setup.model, last.truth, last).degrees).toBeLessThan(0.5);
    }
  },
);

it('calibrates sensors that share a position', () => {
  const estimate = calibratedArray({ scene: waves(overlappingLine(12)), gains: { degrees: 180 } }).step();
  expect(estimate.state).toBe('locked');
  expect(estimate.errorDb()).toBeLessThan(-35);
});
