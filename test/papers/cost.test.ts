import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRandom, gaussianMatrix, gaussianVector } from '../../simulators/index.js';
import { angles, magnitudes, rowOf, times, zeroMatrix } from '../../src/linalg/complex.js';
import { apply, setRow } from '../../src/linalg/dense.js';
import { range, sum } from '../../src/linalg/statistics.js';
import { multipleOf, plusMultiple, squaredDistance } from '../../src/linalg/vectors.js';
import { liuStorey, newtonStep } from '../../src/papers/shen/conjugate-gradient.js';
import { CalibrationCost, type Iterate, innerProduct } from '../../src/papers/shen/cost.js';
import { balancedMetric } from '../../src/papers/shen/preconditioner.js';
import { gainsOf, parameterise } from '../../src/papers/shen/problem.js';
import { psi } from '../../src/papers/shen/psi.js';

const WEIGHTS = { lambda: 0.3, epsilon: 25 };

function setUp(seed: number, sensors = 5, atoms = 7, count = 3) {
  const random = createRandom(seed);
  const problem = {
    dictionary: gaussianMatrix(random, sensors, atoms),
    snapshots: gaussianMatrix(random, count, sensors),
  };
  const draw = (): Iterate => ({
    h: gaussianVector(random, sensors - 1, 0.4),
    signals: gaussianMatrix(random, count, atoms),
  });
  return { problem, cost: new CalibrationCost(problem, WEIGHTS), point: draw(), direction: draw() };
}

const along = (point: Iterate, direction: Iterate, t: number): Iterate => ({
  h: plusMultiple(point.h, direction.h, t),
  signals: plusMultiple(point.signals, direction.signals, t),
});

describe('the cost (21)', () => {
  it('is the formula, on gains whose product is one', () => {
    const { problem, cost, point } = setUp(1);
    const gains = gainsOf(point.h);
    expect(sum(magnitudes(gains).map(Math.log))).toBeCloseTo(0, 12);
    expect(Math.cos(sum(angles(gains)))).toBeCloseTo(1, 12);
    const misfits = range(3).map((t) =>
      squaredDistance(times(gains, apply(problem.dictionary, rowOf(point.signals, t))), rowOf(problem.snapshots, t)),
    );
    const penalties = magnitudes(point.signals).map((size) => Math.log(1 + (WEIGHTS.epsilon / 2) * size ** 2));
    expect(cost.evaluate(point).value).toBeCloseTo(sum(misfits) / 2 + WEIGHTS.lambda * sum(penalties), 10);
  });

  it('has the gradient, slope and curvature that finite differences give', () => {
    const size = fc.integer({ min: 2, max: 9 });
    const property = fc.property(fc.nat(), size, size, size, (...shape) => {
      const { cost, point, direction } = setUp(...shape);
      const [before, at, after] = [-1e-4, 0, 1e-4].map((t) => cost.evaluate(along(point, direction, t)));
      const line = cost.line(at, direction);
      const tolerance = 1e-5 * line.convexCurvature;
      expect(Math.abs(line.slope - (after.value - before.value) / 2e-4)).toBeLessThan(tolerance);
      expect(Math.abs(line.curvature - (after.value - 2 * at.value + before.value) / 1e-8)).toBeLessThan(tolerance);
      expect(innerProduct(cost.gradient(at), direction)).toBeCloseTo(line.slope, 8);
      expect(line.at(1e-4).value).toBeCloseTo(after.value, 8);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('is the same in single precision', () => {
    const { problem, cost, point, direction } = setUp(2, 9, 19, 5);
    const single = new CalibrationCost(problem, WEIGHTS, 'single');
    const slope = (of: CalibrationCost) => innerProduct(of.gradient(of.evaluate(point)), direction);
    expect(slope(single)).toBeCloseTo(slope(cost), 3);
  });

  it('takes any gains onto the manifold without changing the model', () => {
    const { problem, cost, point } = setUp(3);
    const gains = gaussianVector(createRandom(4), 5, 7);
    const { model } = cost.evaluate(parameterise(gains, point.signals));
    expect(
      squaredDistance(rowOf(model, 1), times(gains, apply(problem.dictionary, rowOf(point.signals, 1)))),
    ).toBeLessThan(1e-20);
  });
});

describe('the steps', () => {
  it('go downhill where the curvature is negative', () => {
    const { problem, point } = setUp(5);
    const cost = new CalibrationCost(problem, { lambda: 100, epsilon: 1000 });
    const at = cost.evaluate(point);
    const line = cost.line(at, { h: multipleOf(point.h, 0), signals: multipleOf(point.signals, -1) });
    expect(line.curvature).toBeLessThan(0);
    expect(newtonStep(line, at.value)?.value).toBeLessThan(at.value);
  });

  it('are conjugate on a quadratic, which fixes the signs of (26) and (29)', () => {
    const { problem, point } = setUp(6);
    const cost = new CalibrationCost(problem, { lambda: 0, epsilon: 0 });
    const slopeAt = (at: Iterate) => ({ ...cost.gradient(cost.evaluate(at)), h: multipleOf(point.h, 0) });
    const first = slopeAt(point);
    const direction = along(first, first, -2);
    const start = cost.evaluate(point);
    const second = slopeAt(newtonStep(cost.line(start, direction), start.value) ?? start);
    const gamma = liuStorey(direction, first, { gradient: second, ascent: second });
    const next = along(along(second, second, -2), direction, gamma);
    expect(gamma).toBeGreaterThan(0);
    expect(innerProduct(next, along(second, first, -1))).toBeCloseTo(0, 10);
  });

  it('can use a metric, which is symmetric and positive', () => {
    const { problem, cost, point, direction } = setUp(7);
    const metric = balancedMetric(problem.dictionary, cost.evaluate(point), WEIGHTS);
    expect(innerProduct(metric(point), direction)).toBeCloseTo(innerProduct(point, metric(direction)), 12);
    expect(innerProduct(metric(direction), direction)).toBeGreaterThan(0);
  });
});

describe('psi', () => {
  it('ignores each signal’s scale, and counts a missing signal as 0', () => {
    const truth = gaussianMatrix(createRandom(8), 2, 6);
    const estimate = zeroMatrix(2, 6);
    setRow(estimate, 0, { re: rowOf(truth, 0).im.map((im) => -3 * im), im: rowOf(truth, 0).re.map((re) => 3 * re) });
    expect(psi(truth, estimate)).toBeCloseTo(0.5, 12);
    expect(() => psi(truth, zeroMatrix(6, 2))).toThrow(/one shape/);
  });
});
