import { describe, expect, it } from 'vitest';
import { recoveryProblem, relativeError, rmse } from '../../experiments/problems.js';
import { gaussianVector } from '../../simulators/index.js';
import { InputError } from '../../src/errors.js';
import { inner, rowOf, zeroVector } from '../../src/linalg/complex.js';
import { apply, applyAdjoint, setRow } from '../../src/linalg/dense.js';
import { l1Norm, multipleOf, plusMultiple } from '../../src/linalg/vectors.js';
import { guardedAitken, kalmanAitken, kalmanPlain } from '../../src/recovery/kalman/as-published.js';
import { kalman } from '../../src/recovery/kalman/convergent.js';
import { NullSpaceFilter } from '../../src/recovery/kalman/filter.js';
import { createConstraint } from '../../src/recovery/l1/constraint.js';
import { primalDual } from '../../src/recovery/l1/primal-dual.js';

describe.each(Object.entries({ kalman, primalDual }))('%s', (_, solve) => {
  it.each([
    [80, 128, 5, 1000],
    [160, 256, 15, 3000],
  ])("reaches the paper's RMSE at %i x %i, s = %i, in %i iterations", (m, n, s, maxIterations) => {
    const { matrix, signal, snapshot } = recoveryProblem(1, m, n, s);
    expect(rmse(solve(createConstraint(matrix), snapshot, { maxIterations }).estimate, signal)).toBeLessThan(2.1e-6);
  });

  it.each([1e-9, 1e9])('converges in units of %d', (unit) => {
    const { matrix, signal, snapshot } = recoveryProblem(2, 24, 40, 3);
    const { estimate, stopReason } = solve(createConstraint(multipleOf(matrix, 1e4)), multipleOf(snapshot, 1e4 * unit));
    expect(stopReason).toBe('converged');
    expect(relativeError(estimate, multipleOf(signal, unit))).toBeLessThan(1e-9);
  });

  it.each([12, 20, 13])('solves %i equations in 13 unknowns', (m) => {
    const { matrix, signal, snapshot } = recoveryProblem(3, m, 13, 2);
    expect(rmse(solve(createConstraint(matrix), snapshot).estimate, signal)).toBeLessThan(1e-9);
  });
});

describe.each(Object.entries({ kalman, kalmanPlain, kalmanAitken, primalDual }))('%s', (_, solve) => {
  const { matrix, snapshot } = recoveryProblem(4, 24, 40, 3);
  const constraint = createConstraint(matrix);

  it('keeps to its budgets', () => {
    expect(solve(constraint, snapshot, { maxIterations: 7 })).toMatchObject({
      iterations: 7,
      stopReason: 'max-iterations',
    });
    let ticks = 0;
    const time = { maxMs: 5, now: () => ticks++ };
    expect(solve(constraint, snapshot, { time })).toMatchObject({ iterations: 4, stopReason: 'max-time' });
  });

  it('gives zero for silence', () => {
    expect(solve(constraint, zeroVector(24))).toMatchObject({ iterations: 0, stopReason: 'converged' });
    expect(l1Norm(solve(constraint, zeroVector(24)).estimate)).toBe(0);
  });

  it('refuses a snapshot that is the wrong length or not finite', () => {
    expect(() => solve(constraint, zeroVector(23))).toThrow(/23 readings.*24 sensors/);
    expect(() => solve(constraint, multipleOf(snapshot, Number.NaN))).toThrow(InputError);
  });
});

describe('the Kalman filter', () => {
  const { random, matrix, signal, snapshot } = recoveryProblem(5, 80, 128, 5);
  const constraint = createConstraint(matrix);

  it('has the Jacobian that finite differences give', () => {
    const filter = new NullSpaceFilter(constraint, snapshot);
    const direction = gaussianVector(random, 48);
    const normAt = (t: number) =>
      l1Norm(plusMultiple(filter.estimate, applyAdjoint(constraint.nullSpace(), direction), t));
    expect(inner(filter.linearise(), direction)[0]).toBeCloseTo((normAt(1e-7) - normAt(-1e-7)) / 2e-7, 5);
  });

  it('stalls as printed, and goes much further with Aitken, always meeting the equations', () => {
    const [plain, aitken] = [kalmanPlain, kalmanAitken].map((solve) => solve(constraint, snapshot));
    expect(plain.stopReason).toBe('stalled');
    expect(rmse(plain.estimate, signal)).toBeGreaterThan(1e-2);
    expect(rmse(aitken.estimate, signal)).toBeLessThan(1e-3);
    for (const { estimate } of [plain, aitken]) expect(rmse(apply(matrix, estimate), snapshot)).toBeLessThan(1e-12);
  });

  it('does not claim convergence where the solution is not sparse', () => {
    expect(kalman(constraint, gaussianVector(random, 80)).stopReason).toBe('stalled');
  });

  it("guards Aitken's formula", () => {
    expect(guardedAitken(3, 1.5, 2.25)).toBeCloseTo(2, 12);
    expect(guardedAitken(4, 2, 1)).toBe(2);
    expect(guardedAitken(2, 2, 2)).toBe(2);
  });
});

describe('the constraint', () => {
  it('computes its null space once', () => {
    const constraint = createConstraint(recoveryProblem(6, 5, 8, 1).matrix);
    expect(constraint.nullSpace()).toBe(constraint.nullSpace());
  });

  it('refuses a rank-deficient or non-finite matrix', () => {
    const { matrix } = recoveryProblem(6, 5, 8, 1);
    setRow(matrix, 4, rowOf(matrix, 1));
    expect(() => createConstraint(matrix)).toThrow(/rank-deficient: its rank is 4/);
    matrix.im[10] = Number.POSITIVE_INFINITY;
    expect(() => createConstraint(matrix)).toThrow(/not finite at row 1, column 2/);
  });
});
