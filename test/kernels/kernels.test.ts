import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createRandom, gaussianVector } from '../../simulators/index.js';
import { kernels } from '../../src/kernels/instance.js';
import { leadingVector } from '../../src/kernels/leading-vector.js';
import { download, reserve, upload, uploadShorts, withScratch } from '../../src/kernels/memory.js';
import { planesOf, strideOf, vectorAt } from '../../src/kernels/planes.js';
import { correlate, packCoarsely, packColumns } from '../../src/kernels/products.js';
import { inner, normalised, scaled, squaredNorm } from '../../src/linalg/complex.js';
import { range } from '../../src/linalg/statistics.js';

const SEEDED = { seed: 1, numRuns: 30 };
const products = fc
  .tuple(fc.integer(), fc.integer({ min: 1, max: 67 }), fc.integer({ min: 1, max: 53 }))
  .map(([seed, rows, count]) => {
    const random = createRandom(seed);
    const columns = range(count).map(() => normalised(gaussianVector(random, rows)));
    return { rows, columns, vectors: [normalised(gaussianVector(random, rows)), columns[0]] };
  });

function worstError(columns, vector, result) {
  return Math.max(
    ...columns.map((column, j) => {
      const [re, im] = inner(column, vector);
      return Math.hypot(result.re[j] - re, result.im[j] - im);
    }),
  );
}

it('multiplies as plain arithmetic does, at any size', () => {
  const property = fc.property(products, ({ rows, columns, vectors }) => {
    const result = correlate(
      packColumns(rows, columns.length, (j) => columns[j]),
      planesOf(vectors, rows),
    );
    for (const [t, vector] of vectors.entries())
      expect(worstError(columns, vector, vectorAt(result, t))).toBeLessThan(1e-6);
  });
  fc.assert(property, SEEDED);
});

it('multiplies in 16 bits to 1e-4, without overflow when the vector is a column', () => {
  const property = fc.property(products, ({ rows, columns, vectors }) => {
    const stride = strideOf(columns.length, 16);
    for (const vector of vectors) {
      const values = withScratch(() => {
        const out = reserve(2 * stride);
        const packed = uploadShorts(packCoarsely(rows, columns.length, (j) => columns[j]));
        kernels.correlateCoarsely(
          packed,
          rows,
          columns.length,
          upload(planesOf([scaled(vector, 1e6)], rows).values),
          4 * strideOf(rows),
          out,
        );
        return download(out, 2 * stride);
      });
      expect(
        worstError(columns, vector, scaled(vectorAt({ count: 1, length: columns.length, stride, values }, 0), 1e-6)),
      ).toBeLessThan(1e-4);
    }
  });
  fc.assert(property, SEEDED);
});

it('gives the exponent of the Beta tail as evidence', () => {
  // With one unknown, P(share < s) is exactly s^(m - 1).
  const exact = -31 * Math.log(0.1);
  expect(exact - kernels.fitEvidence(32, 1, 0.1)).toBeGreaterThan(0);
  expect(exact - kernels.fitEvidence(32, 1, 0.1)).toBeLessThan(1 + Math.log(32));
  expect(kernels.fitEvidence(32, 4, 0.9)).toBe(0);
});

it('finds a leading eigenvector', () => {
  const unit = normalised(gaussianVector(createRandom(1), 7));
  const columns = range(7).map((k) => ({
    re: unit.re.map((re, i) => re * unit.re[k] + unit.im[i] * unit.im[k] + (i === k ? 0.3 : 0)),
    im: unit.im.map((im, i) => im * unit.re[k] - unit.re[i] * unit.im[k]),
  }));
  const found = leadingVector(columns, 30);
  expect(Math.hypot(...inner(unit, found)) / squaredNorm(found)).toBeCloseTo(1, 5);
});

it('frees scratch memory after a failure, and gives each download a buffer of its own', () => {
  const mark = kernels.allocate(0);
  expect(() => withScratch(() => upload([reserve(1000)].map(() => JSON.parse('{'))))).toThrow();
  expect(kernels.allocate(0)).toBe(mark);
  const fetch = () => withScratch(() => download(reserve(4096), 4096)).buffer;
  expect(fetch()).not.toBe(fetch());
});
