import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRandom, gaussianMatrix, gaussianVector } from '../../simulators/index.js';
import { columnOf, conjugate, inner, rowOf, squaredNorm } from '../../src/linalg/complex.js';
import { apply, applyAdjoint, setRow } from '../../src/linalg/dense.js';
import { LeastSquares } from '../../src/linalg/least-squares.js';
import { factorLq } from '../../src/linalg/lq.js';
import { range } from '../../src/linalg/statistics.js';
import { plusMultiple, squaredDistance } from '../../src/linalg/vectors.js';

const side = fc.integer({ min: 1, max: 12 });
const RUNS = { seed: 1, numRuns: 60 };

describe('LQ', () => {
  it('gives A = L Q with Q unitary, and a null space that A annihilates, for any shape', () => {
    const property = fc.property(side, side, fc.nat(), (rows, columns, seed) => {
      const random = createRandom(seed);
      const matrix = gaussianMatrix(random, rows, columns);
      const { rank, lower, unitaryRows } = factorLq(matrix, 1e-9);
      const x = gaussianVector(random, columns);
      expect(rank).toBe(Math.min(rows, columns));
      expect(squaredDistance(apply(lower, apply(unitaryRows(0, rank), x)), apply(matrix, x))).toBeLessThan(1e-24);
      const unitary = unitaryRows(0, columns);
      expect(squaredDistance(applyAdjoint(unitary, apply(unitary, x)), x)).toBeLessThan(1e-24);
      for (let i = rank; i < columns; i++) {
        expect(squaredNorm(apply(matrix, conjugate(rowOf(unitary, i))))).toBeLessThan(1e-24);
      }
    });
    fc.assert(property, RUNS);
  });

  it('reveals the rank when an early row depends on later ones', () => {
    const matrix = gaussianMatrix(createRandom(1), 6, 9);
    setRow(matrix, 0, plusMultiple(rowOf(matrix, 3), rowOf(matrix, 5), -2));
    expect(factorLq(matrix, 1e-9).rank).toBe(5);
  });
});

describe('least squares', () => {
  const matrix = gaussianMatrix(createRandom(2), 9, 4);
  const target = gaussianVector(createRandom(3), 9);
  const fitOf = (columns: number[]) => {
    const fit = new LeastSquares();
    for (const j of columns) fit.add(columnOf(matrix, j));
    return fit;
  };

  it('leaves a residual orthogonal to every column', () => {
    const { coefficients, residual } = fitOf(range(4)).solve(target);
    expect(squaredDistance(plusMultiple(apply(matrix, coefficients), residual, 1), target)).toBeLessThan(1e-24);
    for (const j of range(4)) expect(Math.hypot(...inner(columnOf(matrix, j), residual))).toBeLessThan(1e-12);
  });

  it('predicts what dropping a column costs', () => {
    const fit = fitOf(range(4));
    const { coefficients, residual } = fit.solve(target);
    const loss = (coefficients.re[1] ** 2 + coefficients.im[1] ** 2) / fit.variances()[1];
    expect(squaredNorm(fitOf([0, 2, 3]).solve(target).residual) - squaredNorm(residual)).toBeCloseTo(loss, 12);
  });

  it('leaves out a dependent column', () => {
    expect(fitOf([0, 1]).add(plusMultiple(columnOf(matrix, 0), columnOf(matrix, 1), 3))).toBeUndefined();
  });
});
