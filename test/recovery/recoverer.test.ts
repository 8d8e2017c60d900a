import { describe, expect, it } from 'vitest';
import { addNoise, recoveryProblem, relativeError } from '../../experiments/problems.js';
import {
  cloudArray,
  createRandom,
  direction,
  gaussianVector,
  lineArray,
  nearFieldScene,
  planeWaveScene,
  type Scene,
  spiralArray,
  WAVELENGTH,
} from '../../simulators/index.js';
import {
  type ComplexVector,
  onesVector,
  over,
  rowOf,
  squaredNorm,
  times,
  zeroVector,
} from '../../src/linalg/complex.js';
import { setRow } from '../../src/linalg/dense.js';
import { range } from '../../src/linalg/statistics.js';
import { multipleOf, supportOf } from '../../src/linalg/vectors.js';
import type { ModelSpec, Point } from '../../src/models/spec.js';
import { RECOVERY_METHODS, type RecoveryMethod } from '../../src/recovery/methods/names.js';
import { createSourceRecoverer } from '../../src/recovery/recoverer.js';

function coefficientsOf(spec: ModelSpec, snapshot: ComplexVector, method?: RecoveryMethod) {
  const { estimate } = createSourceRecoverer(spec, method).recover(snapshot);
  if (estimate.type !== 'coefficients') throw new Error(`got ${estimate.type}`);
  return estimate.coefficients;
}

/** Hears sources of amplitude 2 and 1 at 40 dB, with one sensor missing, and expects them back in that order. */
function expectLocated(scene: Scene, locations: Point[], method: RecoveryMethod, tolerance: number) {
  const clean = zeroVector(scene.sensors);
  for (const [k, location] of locations.entries()) scene.add(clean, 0, location, 2 - k, 0);
  const { noisy } = addNoise(createRandom(1), clean, 40);
  noisy.re[3] = Number.NaN;
  const { estimate } = createSourceRecoverer(scene.models[0], method).recover(noisy);
  if (estimate.type === 'coefficients') throw new Error('got coefficients');
  expect(estimate.sources).toHaveLength(locations.length);
  for (const [k, { location }] of estimate.sources.entries()) {
    expect(Math.hypot(...location.map((value, axis) => value - locations[k][axis]))).toBeLessThan(tolerance);
  }
  return estimate;
}

describe.each(RECOVERY_METHODS)('%s', (method) => {
  const { random, matrix, signal, snapshot } = recoveryProblem(1, 30, 48, 3);
  const spec = { type: 'matrix', matrix } as const;
  const limit = { 'kalman-plain': 0.6, 'kalman-aitken': 0.01 }[method as string] ?? 1e-5;

  it.each([1, 1e-170, 1e170])('recovers coefficients in units of %d, without the missing readings', (unit) => {
    const readings = multipleOf(snapshot, unit);
    readings.re[0] = Number.NaN;
    readings.im[9] = Number.POSITIVE_INFINITY;
    expect(relativeError(multipleOf(coefficientsOf(spec, readings, method), 1 / unit), signal)).toBeLessThan(limit);
  });

  it('copes with noise', () => {
    const { noisy } = addNoise(random, snapshot, 30);
    expect(relativeError(coefficientsOf(spec, noisy, method), signal)).toBeLessThan(Math.max(limit, 0.06));
  });

  it('finds nothing in silence, or when every reading is missing', () => {
    for (const factor of [0, Number.NaN])
      expect(squaredNorm(coefficientsOf(spec, multipleOf(snapshot, factor), method))).toBe(0);
  });

  it('finds directions off the grid, with their powers', () => {
    const locations = [direction(0.313), direction(-0.471)];
    const { type, sources } = expectLocated(planeWaveScene({ positions: lineArray(16) }), locations, method, 2e-3);
    expect(type).toBe('directions');
    expect(sources[0].power).toBeCloseTo(4, 1);
    expect(sources[1].power).toBeCloseTo(1, 1);
  });
});

describe.each(['pursuit', 'off-grid', 'primal-dual'] as const)('%s', (method) => {
  const directions = [direction(0.31, -0.22), direction(-0.4, 0.53)];

  it.each([
    ['plane', spiralArray(24)],
    ['dense', spiralArray(24, WAVELENGTH / 2)],
    ['3-D', cloudArray(createRandom(2), 24)],
  ])('finds directions with a %s array', (_, positions) => {
    expectLocated(planeWaveScene({ positions }), directions, method, 0.01);
  });

  it('finds a source that a ramp in the gains has shifted past the horizon', () => {
    expectLocated(planeWaveScene({ positions: spiralArray(20) }), [[1.5, -0.4, 0]], method, 0.01);
  });

  it('finds positions in the near field', () => {
    const scene = nearFieldScene({ positions: lineArray(20), region: { x: [-1, 1], y: [0.4, 1.2], z: [0, 0] } });
    expect(
      expectLocated(
        scene,
        [
          [0.27, 0.61, 0],
          [-0.5, 0.9, 0],
        ],
        method,
        0.01,
      ).type,
    ).toBe('positions');
  });
});

describe('the default method', () => {
  it('finds the exact support at 20 non-zeros in 50 readings, at any size of matrix', () => {
    const { matrix, signal, snapshot } = recoveryProblem(3, 50, 100, 20);
    for (const unit of [1e-12, 1e12]) {
      expect(supportOf(coefficientsOf({ type: 'matrix', matrix: multipleOf(matrix, unit) }, snapshot))).toEqual(
        supportOf(signal),
      );
    }
  });

  it('seldom finds a source in noise', () => {
    const { random, matrix } = recoveryProblem(4, 24, 60, 1);
    for (const spec of [
      { type: 'matrix', matrix } as const,
      planeWaveScene({ positions: spiralArray(24) }).models[0],
    ]) {
      const recoverer = createSourceRecoverer(spec);
      const alarms = range(100).filter(() => {
        const { estimate } = recoverer.recover(gaussianVector(random, 24));
        return estimate.type === 'coefficients' ? squaredNorm(estimate.coefficients) > 0 : estimate.sources.length > 0;
      });
      expect(alarms.length).toBeLessThanOrEqual(8);
    }
  });

  it('trusts a weak sensor less when it is told the gains', () => {
    const { random, matrix, signal, snapshot } = recoveryProblem(7, 30, 48, 3);
    const gains = onesVector(30);
    gains.re[4] = 0.005;
    const corrected = over(addNoise(random, times(snapshot, gains), 30).noisy, gains);
    const recoverer = createSourceRecoverer({ type: 'matrix', matrix });
    const [blind, told] = [undefined, gains].map((known) => {
      const { estimate } = recoverer.recover(corrected, known);
      return estimate.type === 'coefficients' ? relativeError(estimate.coefficients, signal) : Number.NaN;
    });
    expect(blind).toBeGreaterThan(0.1);
    expect(told).toBeLessThan(0.03);
  });

  it('gives the same answers however the missing sensors change', () => {
    const { matrix, snapshot } = recoveryProblem(5, 20, 30, 2);
    const recoverer = createSourceRecoverer({ type: 'matrix', matrix });
    for (const sensor of [0, 1, 2, 3, 4, 0, 4]) {
      const readings = { re: snapshot.re.with(sensor, Number.NaN), im: snapshot.im };
      expect(recoverer.recover(readings)).toEqual(createSourceRecoverer({ type: 'matrix', matrix }).recover(readings));
    }
  });
});

describe('refusals', () => {
  it('name the cause', () => {
    const { matrix } = recoveryProblem(6, 6, 9, 1);
    const spec = { type: 'matrix', matrix } as const;
    expect(() => createSourceRecoverer(spec).recover(zeroVector(5))).toThrow(/5 readings.*6 sensors/);
    expect(() => createSourceRecoverer(spec, 'magic' as RecoveryMethod)).toThrow(/no recovery method "magic"/);
    expect(() =>
      createSourceRecoverer({ type: 'matrix', matrix: recoveryProblem(6, 2, 3000, 1).matrix }, 'kalman'),
    ).toThrow(/at most 2048 atoms/);
    setRow(matrix, 2, rowOf(matrix, 0));
    expect(() => createSourceRecoverer(spec)).toThrow(/rank-deficient/);
  });
});
