import { describe, expect, it } from 'vitest';
import { calibrationProblem, relativeError } from '../../experiments/problems.js';
import { gaussianVector, type Random, randomGains, trueErrorDb } from '../../simulators/index.js';
import { magnitudes, onesVector, rowOf, times, zeroMatrix } from '../../src/linalg/complex.js';
import { apply, timesColumns } from '../../src/linalg/dense.js';
import { sum } from '../../src/linalg/statistics.js';
import { multipleOf, plusMultiple } from '../../src/linalg/vectors.js';
import { descendOnBatch } from '../../src/papers/shen/batch.js';
import { calibrateByDescent } from '../../src/papers/shen/conjugate-gradient.js';
import { calibrateConvex } from '../../src/papers/shen/convex.js';
import { psi } from '../../src/papers/shen/psi.js';

const SETTING = { sensors: 20, atoms: 32, sparsity: 2, snapshots: 40, snrDb: 30 };
const mildGains = (random: Random, sensors: number) => randomGains(random, sensors);
const problem = calibrationProblem(1, SETTING, mildGains);
const model = { type: 'matrix', matrix: problem.dictionary } as const;

describe('the convex program', () => {
  it('recovers gains and signals exactly without noise, with gains of determinant one', () => {
    const clean = calibrationProblem(1, { ...SETTING, snrDb: 300 }, mildGains);
    const { estimate, stopReason } = calibrateConvex(clean);
    expect(stopReason).toBe('converged');
    expect(psi(clean.signals, estimate.signals)).toBeGreaterThan(1 - 1e-9);
    expect(trueErrorDb(model, clean.gains, estimate.gains)).toBeLessThan(-100);
    expect(sum(magnitudes(estimate.gains).map(Math.log))).toBeCloseTo(0, 10);
  });

  it('meets its equations even when its budget runs out', () => {
    const { estimate, ...ending } = calibrateConvex(problem, { maxIterations: 3 });
    expect(ending).toEqual({ iterations: 3, stopReason: 'max-iterations' });
    const fitted = times(estimate.gains, apply(problem.dictionary, rowOf(estimate.signals, 5)));
    expect(relativeError(fitted, rowOf(problem.snapshots, 5))).toBeLessThan(1e-10);
  });

  it('refuses a silent sensor, and snapshots of the wrong shape', () => {
    const mask = onesVector(20);
    mask.re[6] = 0;
    expect(() => calibrateConvex({ ...problem, snapshots: timesColumns(problem.snapshots, mask) })).toThrow(/Sensor 6/);
    expect(() => calibrateConvex({ ...problem, snapshots: zeroMatrix(20, 40) })).toThrow(/20 x 40.*20 sensors/);
  });
});

describe('the descent', () => {
  const start = calibrateConvex(problem, { maxIterations: 5 }).estimate;
  const options = { lambda: 2e-4, epsilon: 1e4, maxIterations: 60 };

  it('improves on its start, faster by conjugate gradients than by steepest descent', () => {
    const [conjugate, steepest] = (['conjugate', 'steepest'] as const).map(
      (direction) => calibrateByDescent(problem, start, { ...options, direction }).estimate,
    );
    expect(conjugate.cost).toBeLessThan(steepest.cost);
    expect(psi(problem.signals, conjugate.signals)).toBeGreaterThan(psi(problem.signals, start.signals));
    expect(sum(magnitudes(conjugate.gains).map(Math.log))).toBeCloseTo(0, 10);
  });

  it('is steepest descent when it restarts at every step', () => {
    expect(calibrateByDescent(problem, start, { ...options, restartPeriod: 1 })).toEqual(
      calibrateByDescent(problem, start, { ...options, direction: 'steepest' }),
    );
  });

  it('converges given time, and stops when time is up', () => {
    const { estimate, stopReason } = calibrateByDescent(problem, start, {
      ...options,
      metric: 'balanced',
      maxIterations: 2000,
      tolerance: 1e-4,
    });
    expect(stopReason).toBe('converged');
    expect(psi(problem.signals, estimate.signals)).toBeGreaterThan(0.99);
    let ticks = 0;
    const time = { maxMs: 3, now: () => ticks++ };
    expect(calibrateByDescent(problem, start, { ...options, time })).toMatchObject({
      iterations: 2,
      stopReason: 'max-time',
    });
  });
});

describe.each(['conjugate', 'steepest'] as const)('a %s descent on a batch', (direction) => {
  const gains = plusMultiple(problem.gains, gaussianVector(problem.random, 20), 0.05);
  const batch = { ...problem, gains, noiseVariance: 0, direction };
  // What known signals would allow.
  const boundDb = -SETTING.snrDb - 10 * Math.log10(SETTING.snapshots);

  it.each([1, 1e-30, 1e30])('comes within 4 dB of the bound in units of %d', (unit) => {
    const { estimate } = descendOnBatch({
      ...batch,
      snapshots: multipleOf(batch.snapshots, unit),
      dictionary: multipleOf(batch.dictionary, 1 / unit),
    });
    expect(trueErrorDb(model, problem.gains, estimate)).toBeLessThan(boundDb + 4);
  });

  it('leaves the gains alone in silence, and refuses NaN', () => {
    expect(descendOnBatch({ ...batch, snapshots: zeroMatrix(8, 20) }).estimate).toEqual(gains);
    expect(() => descendOnBatch({ ...batch, snapshots: multipleOf(batch.snapshots, Number.NaN) })).toThrow(
      /not finite/,
    );
  });
});
