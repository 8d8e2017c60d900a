import { expect, it } from 'vitest';
import {
  createRandom,
  direction,
  lineArray,
  matrixScene,
  nearFieldScene,
  planeWaveScene,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { BATCH, calibratedArray } from '../support/calibration.js';

const location = direction(0.4, -0.3);
const gains = { degrees: 180 };
const span = (first: number, last: number, every = 1) => ({ first: BigInt(first), last: BigInt(last), every });

it('fixes the ramp by a configured reference, once its span has come', () => {
  const faults = [{ type: 'reference', location, from: BATCH, until: 2 * BATCH, every: 4 }];
  const estimates = calibratedArray({
    gains,
    faults,
    setup: { reference: { location, span: span(BATCH, 2 * BATCH - 1, 4) } },
  }).run(4);
  expect(estimates.map(({ anchored }) => anchored)).toEqual([false, true, true, true]);
  expect(estimates[3].errorDb({ anchored: true })).toBeLessThan(-38);
});

it('anchors on request, in the recent past, and remembers it', () => {
  const { setup, calibrator, run, step } = calibratedArray({
    gains,
    faults: [{ type: 'reference', location, until: 40 }],
  });
  run(3);
  expect(calibrator.control({ name: 'anchor', reference: { location, span: span(0, 39) } }).anchored).toBe(true);
  const after = step(createBandCalibrator(setup, calibrator.memory()));
  expect([after.state, after.anchored]).toEqual(['locked', true]);
  expect(after.errorDb({ anchored: true })).toBeLessThan(-38);
});

it.each([
  ['far', planeWaveScene({ positions: lineArray(12) }), direction(0.4)],
  [
    'near',
    nearFieldScene({ positions: lineArray(12), region: { x: [-0.5, 0.5], y: [0.3, 1], z: [0, 0] } }),
    [0.2, 0.6, 0],
  ],
])('locks on one fixed %s source if it is the declared reference', (_, scene, place) => {
  const faults = [{ type: 'fixed-source', location: place }];
  const estimates = calibratedArray({
    scene,
    gains,
    faults,
    setup: { reference: { location: place, span: span(0, 99) } },
  }).run(4);
  for (const estimate of estimates) {
    expect([estimate.state, estimate.anchored]).toEqual(['locked', true]);
    expect(estimate.errorDb({ anchored: true })).toBeLessThan(-36);
  }
});

it('reacquires on a lone beacon when the tuners restart', () => {
  const faults = [
    { type: 'fixed-source', location },
    { type: 'restart', from: 10 * BATCH },
  ];
  const last = calibratedArray({ faults, setup: { reference: { location, span: span(0, 1e9) } } }).run(12)[11];
  expect([last.state, last.anchored]).toEqual(['locked', true]);
  expect(last.errorDb({ anchored: true })).toBeLessThan(-36);
});

it('does not let a reference excuse shuffled channels', () => {
  const faults = [{ type: 'shuffle' }, { type: 'fixed-source', location, until: 20 }];
  expect(calibratedArray({ faults, setup: { reference: { location, span: span(0, 19) } } }).step().state).toBe(
    'acquiring',
  );
});

it('drops the anchor when the whole array changes', () => {
  const faults = [
    { type: 'reference', location, until: 40 },
    { type: 'restart', from: 2 * BATCH },
  ];
  const estimates = calibratedArray({ faults, setup: { reference: { location, span: span(0, 39) } } }).run(4);
  expect(estimates.map(({ state, anchored }) => `${state} ${anchored}`).slice(1)).toEqual([
    'locked true',
    'locked false',
    'locked false',
  ]);
  expect(estimates[3].errorDb()).toBeLessThan(-38);
});

it('refuses an anchor that it cannot follow', () => {
  const { calibrator, run } = calibratedArray();
  run(10);
  expect(() => calibrator.control({ name: 'anchor', reference: { location, span: span(0, 9) } })).toThrow(
    /the oldest is 256/,
  );
  calibrator.control({ name: 'freeze' });
  expect(() => calibrator.control({ name: 'anchor', reference: { location } })).toThrow(/resume/);
  const matrix = calibratedArray({ scene: matrixScene(createRandom(1), { sensors: 8, atoms: 12, sparsity: 1 }) });
  expect(() => matrix.calibrator.control({ name: 'anchor', reference: { location } })).toThrow(/no directions/);
});

it('freezes, resumes, idles and resets', () => {
  const { calibrator, step } = calibratedArray({ drift: { step: 0.01, every: BATCH } });
  const locked = step();
  calibrator.control({ name: 'freeze' });
  expect(step()).toMatchObject({ state: 'holding', frozen: true, gains: locked.gains });
  calibrator.control({ name: 'resume' });
  const resumed = step();
  expect(resumed.state).toBe('locked');
  const idle = calibrator.idle('no snapshots', 50);
  expect(idle).toMatchObject({ state: 'holding', reason: 'no snapshots', gains: resumed.gains });
  expect(idle.phaseSigmaDeg[0]).toBeGreaterThan(2 * resumed.phaseSigmaDeg[0]);
  expect(calibrator.control({ name: 'reset' }).state).toBe('acquiring');
  expect(calibrator.memory()).toBeUndefined();
  expect(step()).toMatchObject({ state: 'locked', epoch: 2 });
});
