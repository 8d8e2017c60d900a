import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRandom, gaussianVector } from '../../simulators/index.js';
import { type ComplexVector, copyVector, squaredNorm } from '../../src/linalg/complex.js';
import { range } from '../../src/linalg/statistics.js';
import { squaredDistance } from '../../src/linalg/vectors.js';
import { type AtomPenalty, applyProximity } from '../../src/recovery/off-grid/proximity.js';

/** The objective (14) at a point of the cone. */
function objective(given: ComplexVector, point: ComplexVector, { lambda, epsilon }: AtomPenalty, step: number) {
  const power = point.re[0] ** 2 + point.im[0] ** 2;
  return squaredDistance(given, point) / 2 + step * (power > 0 ? lambda + (epsilon / 2) * power : 0);
}

/** Tries offsets all over the ball and its boundary, then ever closer to the best. Given one, c is a ridge fit. */
function bruteForce(given: ComplexVector, penalty: AtomPenalty, step: number) {
  const random = createRandom(0);
  let best = { value: Number.POSITIVE_INFINITY, offset: range(given.re.length - 1).map(() => 0) };
  for (let trial = 0; trial < 3000; trial++) {
    const reach = penalty.radius * (trial < 1500 ? 1 : 0.995 ** (trial - 1500));
    const wanted = best.offset.map((value) => (trial < 1500 ? 0 : value) + reach * random.gaussian());
    const offset = wanted.map((value) => value * Math.min(1, penalty.radius / (Math.hypot(...wanted) || 1)));
    const shape = Float64Array.of(1, ...offset);
    const fit = (part: Float64Array) => {
      const c =
        part.reduce((sum, value, i) => sum + value * shape[i], 0) /
        (Math.hypot(...shape) ** 2 + step * penalty.epsilon);
      return shape.map((value) => c * value);
    };
    const value = objective(given, { re: fit(given.re), im: fit(given.im) }, penalty, step);
    if (value < best.value) best = { value, offset };
  }
  return Math.min(best.value, squaredNorm(given) / 2);
}

/** Checks the operator, and says which of its cases applied. */
function check(given: ComplexVector, penalty: AtomPenalty, step: number) {
  const point = copyVector(given);
  applyProximity(point, penalty, step);
  const value = objective(given, point, penalty, step);
  const searched = bruteForce(given, penalty, step);
  expect(value).toBeLessThanOrEqual(searched + 1e-12);
  expect(value).toBeGreaterThan(searched - 1e-3);
  if (squaredNorm(point) === 0) return 'zero';
  const { re, im } = point;
  for (let k = 1; k < re.length; k++) expect(re[0] * im[k] - im[0] * re[k]).toBeCloseTo(0, 12);
  const offset = Math.hypot(...re.slice(1), ...im.slice(1)) / Math.hypot(re[0], im[0]);
  expect(offset).toBeLessThanOrEqual(penalty.radius * (1 + 1e-12));
  return offset > penalty.radius * (1 - 1e-9) ? 'boundary' : 'interior';
}

describe('the proximity operator', () => {
  it.each([1, 2, 3, 5])('matches brute force with %i parameters, in all three of its cases', (parameters) => {
    const random = createRandom(parameters);
    const cases = range(30).map(() => {
      const penalty = {
        lambda: random.uniform(0, 2),
        epsilon: random.uniform(0, 1),
        radius: random.uniform(0, 2.5) ** 2,
      };
      return check(gaussianVector(random, 1 + parameters), penalty, random.uniform(0.1, 1));
    });
    expect(new Set(cases)).toEqual(new Set(['zero', 'interior', 'boundary']));
  });

  it('matches it on small whole numbers, where eigenvalues tie and vectors vanish or are parallel', () => {
    const parts = fc.array(fc.integer({ min: -1, max: 1 }), { minLength: 3, maxLength: 3 });
    const property = fc.property(parts, parts, fc.constantFrom(0, 0.5, 1, 3), (re, im, radius) => {
      check({ re: Float64Array.from(re), im: Float64Array.from(im) }, { lambda: 0.01, epsilon: 0, radius }, 1);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it('is hard thresholding when there are no parameters', () => {
    const penalty = { lambda: 2, epsilon: 0, radius: 0 };
    expect(check({ re: Float64Array.of(1.9), im: Float64Array.of(0) }, penalty, 1)).toBe('zero');
    expect(check({ re: Float64Array.of(1.9), im: Float64Array.of(1) }, penalty, 1)).not.toBe('zero');
  });
});
