import { expect, it } from 'vitest';
import {
  cloudArray,
  createRandom,
  gaussianVector,
  missOf,
  planeWaveScene,
  spiralArray,
  WAVELENGTH,
  withDirectionErrors,
  withFixedSources,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { squaredCoherence } from '../../src/linalg/complex.js';
import { orthonormalise, projectOff } from '../../src/linalg/real.js';
import { denseInverse, lowRankInverse } from '../../src/linalg/regularised-inverse.js';
import { range, sum, tabulate } from '../../src/linalg/statistics.js';
import { createModel } from '../../src/models/model.js';
import { waveLattice } from '../../src/recovery/wave-lattice.js';
import { calibratedArray } from '../support/calibration.js';
import { correlatedArray, fixedScene, skyOf, THREE } from '../support/covariances.js';
import { scatteredArray } from '../support/wide-arrays.js';

it.each([
  ['a plane', scatteredArray(21, 6), [0.3, -0.2]],
  ['a cloud', cloudArray(createRandom(1), 14, 1.5 * WAVELENGTH), [0, 0.1, 0]],
])('a scan by rows finds a point as good as any on the grid of %s', (_, positions, centre) => {
  const model = createModel(planeWaveScene({ positions }).models[0]);
  const grid = model.grid(Float64Array.from(centre));
  const [rows, atoms] = [waveLattice(model, grid.lattice), grid.points().map(model.atom)];
  expect(grid.count).toBe(atoms.length);
  const random = createRandom(2);
  for (let trial = 0; trial < 20; trial++) {
    const vector = gaussianVector(random, model.sensors);
    const best = Math.max(...atoms.map((atom) => squaredCoherence(atom, vector)));
    expect(squaredCoherence(model.atom(rows.strongestPoint(vector)), vector)).toBeGreaterThan(0.995 * best);
  }
});

it('locks and tracks over 30 wavelengths, under one to three sources', () => {
  const { run, setup } = calibratedArray({
    scene: planeWaveScene({ positions: scatteredArray(32, 30) }),
    gains: { degrees: 180 },
    snrDb: 20,
  });
  for (const estimate of run(3)) {
    expect(estimate.state).toBe('locked');
    expect(missOf(setup.model, estimate.truth, estimate).degrees).toBeLessThan(1);
  }
});

it('finds fixed sources blind over 70 wavelengths, from a covariance', () => {
  const { state, miss } = correlatedArray({ scene: fixedScene({ positions: scatteredArray(32, 70) }) }).step();
  expect([state, miss.degrees < 2]).toEqual(['locked', true]);
});

it('takes 1,000 wavelengths from a known sky, and otherwise says to give one', () => {
  const scene = fixedScene({ positions: scatteredArray(24, 1000) });
  const [model] = scene.models;
  expect(() => createBandCalibrator({ model })).toThrow(/too many wavelengths.* `sky`/);

  const { run, array } = correlatedArray({ scene, setup: { sky: skyOf(THREE) } });
  const fromSnapshots = createBandCalibrator({ model, sky: skyOf(THREE) });
  const [block] = array.next(2048);
  const estimate = fromSnapshots.process(block);
  for (const { state, anchored, miss } of [...run(2), { ...estimate, miss: missOf(model, block.truth, estimate) }])
    expect([state, anchored, miss.degrees < 3]).toEqual(['locked', true, true]);
  expect(
    correlatedArray({
      scene,
      setup: {
        sky: skyOf([
          [0, 0.6, 0.8],
          [0.6, 0, 0.8],
        ]),
      },
    }).step().state,
  ).toBe('acquiring');
});

it('inverts a low-rank information as the dense way does', () => {
  const [random, size] = [createRandom(1), 40];
  const draw = (scale) => tabulate(size, () => scale * random.gaussian());
  const regulariser = { size, gauge: orthonormalise([draw(1), draw(1)]), ridge: 1e-3 };
  const rest = range(6).map(() => draw(0.08));
  for (const column of rest) projectOff(column, regulariser.gauge);
  // A fit absorbs all of the gauge.
  const columns = [...rest, ...regulariser.gauge.map((unit) => unit.slice())];
  const dense = denseInverse((i, j) => sum(columns.map((column) => column[i] * column[j])), regulariser);
  const low = lowRankInverse(columns, regulariser);
  const right = draw(1);
  const closeTo = (values) => Array.from(values, (value) => expect.closeTo(value, 9));
  expect([...low.diagonal]).toEqual(closeTo(dense.diagonal));
  expect([...low.solve(right)]).toEqual(closeTo(dense.solve(right)));
});

it('names no swap that only suits the errors of a few directions, and still names a true one', () => {
  const rough = withDirectionErrors(planeWaveScene({ positions: spiralArray(96) }), createRandom(1), {
    rms: 0.25,
    width: 0.3,
  });
  const scene = withFixedSources(rough, createRandom(2), 4);
  const said = (seed, faults = []) => {
    const { reason, notices = [] } = calibratedArray({ scene, seed, faults, batch: 192, snrDb: 30 }).step();
    return [reason, ...notices].join();
  };
  for (const seed of range(3)) expect(said(seed)).not.toMatch(/swapped/);
  expect(said(0, [{ type: 'shuffle', sensors: [10, 70] }])).toMatch(/channels 11 and 71 .* swapped/);
});

it('gives 300 sensors bars that match their errors', () => {
  const { step, setup } = calibratedArray({ scene: planeWaveScene({ positions: spiralArray(300) }), snrDb: 10 });
  const estimate = step();
  const { degrees, barDegrees } = missOf(setup.model, estimate.truth, estimate);
  expect(estimate.state).toBe('locked');
  expect(Math.abs(Math.log(degrees / barDegrees))).toBeLessThan(Math.log(1.3));
});
