import { expect, it } from 'vitest';
import {
  createRandom,
  missOf,
  planeWaveScene,
  ringArray,
  spiralArray,
  WAVELENGTH,
  withDirectionErrors,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { gaugeOf } from '../../src/calibration/gauge/gauge.js';
import { angles, over } from '../../src/linalg/complex.js';
import { createModel } from '../../src/models/model.js';
import { BATCH, calibratedArray } from '../support/calibration.js';

/** Four paths at a time, each with errors of its own, and four others after every second batch. */
function walk({ positions = spiralArray(16), rms = 0.25, faults = [], ...options } = {}) {
  const scene = withDirectionErrors(planeWaveScene({ positions }), createRandom(1), { rms, width: 0.02 });
  const array = calibratedArray({ scene, faults: [{ type: 'walk', every: 2 * BATCH }, ...faults], ...options });
  return { ...array, miss: (estimate) => missOf(array.setup.model, estimate.truth, estimate) };
}

it('counts each direction once, so the gains improve as new ones come and are never wrong', () => {
  const { run, miss } = walk();
  const estimates = run(40).filter(({ state }) => state !== 'acquiring');
  expect(estimates.filter((estimate) => miss(estimate).wrong || estimate.epoch !== 1)).toEqual([]);
  const last = miss(estimates.at(-1));
  // One path is 10 degrees out, and there have been 80.
  expect(last.degrees).toBeLessThan(2);
  // The bars also allow for a wavefront that such errors could hide.
  expect(last.barDegrees / last.degrees).toBeGreaterThan(0.6);
  expect(last.barDegrees / (10 / Math.sqrt(80))).toBeLessThan(2.5);
});

it('keeps the ramp where it was put', () => {
  const { run, setup } = walk({ positions: ringArray(12), rms: 0.35 });
  const [first, ...later] = run(30).filter(({ state }) => state !== 'acquiring');
  const gauge = gaugeOf(createModel(setup.model));
  const shift = gauge.fit(angles(over(later.at(-1).gains, first.gains)), gauge.basis[0]).slice(0, -1);
  expect(Math.hypot(...shift)).toBeLessThan(0.01);
});

it('still seeks sources in a shifted sky when random phases look like a ramp and reversed cables', () => {
  const place = (random) => {
    const azimuth = random.uniform(0, 2 * Math.PI);
    return [Math.cos(azimuth), Math.sin(azimuth), 0];
  };
  const horizon = { ...planeWaveScene({ positions: ringArray(8, 0.37 * WAVELENGTH), sources: [1, 1] }), place };
  const { run, setup } = calibratedArray({
    scene: withDirectionErrors(horizon, createRandom(18), { rms: 0.25, width: 0.02 }),
    seed: 18,
    gains: { degrees: 180 },
    faults: [{ type: 'walk', places: 24, every: 1e9 }],
  });
  const last = run(12).at(-1);
  expect(last.state).toBe('locked');
  // One path is 10 degrees out, and there are 24. Grating lobes, fitted in place of some, leave 7.
  expect(missOf(setup.model, last.truth, last).degrees).toBeLessThan(3.5);
});

it('does not narrow its bars, or move, for one direction that goes on and on', () => {
  const { run, miss } = walk({ faults: [{ type: 'fixed-source', from: 16 * BATCH }] });
  const estimates = run(60);
  const [before, after] = [miss(estimates[15]), miss(estimates[59])];
  expect(estimates[59].state).toBe('locked');
  expect(after.barDegrees).toBeGreaterThan(0.85 * before.barDegrees);
  expect(after.degrees).toBeLessThan(before.degrees + 0.5);
});

it('follows a flip, and drift, among errors of direction', () => {
  const flipped = walk({ faults: [{ type: 'polarity', sensors: [5], from: 15 * BATCH }] });
  const afterFlip = flipped.run(24).slice(15).map(flipped.miss);
  expect(afterFlip.filter(({ wrong }) => wrong)).toEqual([]);
  expect(afterFlip.at(-1).degrees).toBeLessThan(4);

  const scene = withDirectionErrors(planeWaveScene({ positions: spiralArray(16) }), createRandom(1), {
    rms: 0.15,
    width: 0.02,
  });
  const { run, setup } = calibratedArray({
    scene,
    drift: { step: 0.03, every: BATCH },
    faults: [{ type: 'walk', places: 8, every: 1e9 }],
  });
  const last = run(60)[59];
  // The gains have wandered by 13 degrees, and eight paths leave 2.
  expect(missOf(setup.model, last.truth, last)).toMatchObject({
    wrong: false,
    degrees: expect.toSatisfy((value) => value < 4),
  });
});

it('remembers the directions across a restart, in bounded space', () => {
  const { calibrator, setup, run, step, miss } = walk({ faults: [{ type: 'fixed-source', from: 100 * BATCH }] });
  const before = run(100)[99];
  const stored = JSON.stringify(calibrator.memory());
  expect(calibrator.memory().ledger.cells.length).toBeLessThanOrEqual(128);
  expect(stored.length).toBeLessThan(32_000);

  const resumed = createBandCalibrator(setup, JSON.parse(stored));
  expect(resumed.estimate().phaseSigmaDeg[0]).toBeCloseTo(before.phaseSigmaDeg[0], 5);
  const after = Array.from({ length: 10 }, () => step(resumed)).at(-1);
  expect(after.state).toBe('locked');
  expect(miss(after).degrees).toBeLessThan(miss(before).degrees + 0.3);
});

it('keeps no ledger in a clean scene', () => {
  const { calibrator, run } = calibratedArray();
  run(10);
  expect(calibrator.memory().ledger).toBeUndefined();
});
