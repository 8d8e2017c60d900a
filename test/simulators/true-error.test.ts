import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cloneVector, scaleEntry } from '../../simulators/complex.js';
import {
  cloudArray,
  createRandom,
  gaussianVector,
  gridArray,
  lineArray,
  matrixScene,
  planeWaveScene,
  randomGains,
  spiralArray,
  trueErrorDb,
  WAVELENGTH,
} from '../../simulators/index.js';
import type { ComplexVector } from '../../src/linalg/complex.js';
import type { Point } from '../../src/models/spec.js';

function regauged(gains: ComplexVector, positions: Point[], shift: number[]) {
  const moved = cloneVector(gains);
  for (const [i, p] of positions.entries()) {
    scaleEntry(moved, i, 7, 2 + (2 * Math.PI * (p[0] * shift[0] + p[1] * shift[1] + p[2] * shift[2])) / WAVELENGTH);
  }
  return moved;
}

test.each([
  ['line', lineArray(32)],
  ['grid', gridArray(6, 6)],
  ['spiral', spiralArray(32)],
  ['cloud', cloudArray(createRandom(1), 32)],
])('on a %s, 1%% errors are -40 dB under any scale and ramp', (_, positions) => {
  const [model] = planeWaveScene({ positions }).models;
  const shifts = fc.array(fc.double({ min: -1.9, max: 1.9, noNaN: true }), { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(fc.nat(), shifts, (seed, shift) => {
      const random = createRandom(seed);
      const truth = randomGains(random, positions.length, { degrees: 180 });
      const noise = gaussianVector(random, positions.length, 0.01);
      const estimate = cloneVector(truth);
      for (const i of positions.keys()) scaleEntry(estimate, i, 1 + noise.re[i], noise.im[i]);
      const error = trueErrorDb(model, truth, estimate);
      expect(Math.abs(error + 40)).toBeLessThan(3);
      expect(trueErrorDb(model, truth, regauged(estimate, positions, shift))).toBeCloseTo(error, 2);
    }),
    { seed: 1, numRuns: 8 },
  );
});

test('a ramp is an error for a matrix, and for anchored bearings', () => {
  const positions = spiralArray(24);
  const truth = randomGains(createRandom(1), 24);
  const tilted = regauged(truth, positions, [0.05, 0, 0]);
  const [matrix] = matrixScene(createRandom(1), { sensors: 24, atoms: 40, sparsity: 2 }).models;
  expect(trueErrorDb(matrix, truth, tilted)).toBeGreaterThan(-15);
  expect(trueErrorDb(planeWaveScene({ positions }).models[0], truth, tilted, { anchored: true })).toBeGreaterThan(-15);
});

test('an excluded sensor does not count', () => {
  const [model] = planeWaveScene({ positions: spiralArray(24) }).models;
  const truth = randomGains(createRandom(1), 24);
  const estimate = cloneVector(truth);
  scaleEntry(estimate, 3, 1, Math.PI);
  expect(trueErrorDb(model, truth, estimate)).toBeGreaterThan(-15);
  expect(trueErrorDb(model, truth, estimate, { exclude: [3] })).toBeLessThan(-200);
});

test('the search for a ramp is bounded on a very wide array', () => {
  const positions = cloudArray(createRandom(1), 24, 1e4 * WAVELENGTH);
  const truth = randomGains(createRandom(1), 24);
  const estimate = regauged(truth, positions, [3e-4, -2e-4, 1e-4]);
  expect(trueErrorDb(planeWaveScene({ positions }).models[0], truth, estimate)).toBeLessThan(-100);
});
