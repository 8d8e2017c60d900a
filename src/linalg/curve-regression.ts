import { cholesky, solveCholesky } from './cholesky.js';
import { multiplied } from './entrywise.js';
import { combine, dot } from './real.js';
import { mean, range, sum, tabulate } from './statistics.js';

/** Blocks on either side whose misfits show a block's true variance. */
const WINDOW = 4;
/** Neighbouring blocks err alike, so each counts as this many times less. */
const NEIGHBOURS_ALIKE = 2;

/** A function of frequency, and the standard deviation of its coefficient before any data. */
export interface Term {
  at(hertz: number): number;
  readonly prior: number;
  /** The prior stands, whatever the sensors show. */
  readonly isFirm?: boolean;
}

/** Each sensor's value in one block of bins. Its variance is known only up to a factor that varies slowly. */
export interface BlockValues {
  readonly hertz: number;
  readonly values: Float64Array;
  readonly variance: number;
  /** The square of a smooth bias that it may have too, which the scatter cannot show. */
  readonly bias?: number;
}

export interface Curves {
  /** For each term, every sensor's coefficient. */
  readonly coefficients: readonly Float64Array[];
  at(hertz: number): Float64Array;
  /** Of the sum of the terms, each times its factor. */
  varianceOf(factors: Float64Array): number;
  varianceAt(hertz: number): number;
}

/**
 * Bayesian linear regression of every sensor's values on the terms. A room's effect changes from block to block and a
 * capsule's does not, so the blocks' scatter about the fit gives their variances, and those the error bars. A term's
 * prior narrows to what the sensors show of it, which draws a coefficient that is not significant toward zero.
 */
export function fitCurves(terms: readonly Term[], blocks: readonly BlockValues[], trusted: Float64Array): Curves {
  const size = terms.length;
  const sensors = trusted.length;
  const rowAt = (hertz: number): Float64Array => Float64Array.from(terms, (term) => term.at(hertz));
  const rows = blocks.map(({ hertz }) => rowAt(hertz));
  const meanSquare = (values: Float64Array): number => dot(multiplied(values, values), trusted) / sum(trusted);

  const solve = (variances: readonly number[], priors: readonly number[]): Curves => {
    const normal = tabulate(size * size, (at) => {
      const [a, b] = [Math.floor(at / size), at % size];
      return sum(rows.map((row, k) => (row[a] * row[b]) / variances[k])) + (a === b ? 1 / priors[a] : 0);
    });
    const factor = cholesky(normal, size);
    const inverse = (vector: Float64Array): Float64Array =>
      factor ? solveCholesky(factor, vector) : new Float64Array(size);
    const shares = rows.map((row, k) => inverse(row).map((value) => value / variances[k]));
    const coefficients = range(size).map((a) =>
      combine(
        blocks.map(({ values }) => values),
        shares.map((share) => share[a]),
        sensors,
      ),
    );
    const varianceOf = (factors: Float64Array): number => (factor ? dot(factors, inverse(factors)) : Infinity);
    return {
      coefficients,
      at: (hertz) => combine(coefficients, rowAt(hertz), sensors),
      varianceOf,
      varianceAt: (hertz) => varianceOf(rowAt(hertz)),
    };
  };

  let variances = blocks.map(({ variance, bias = 0 }) => variance + bias);
  let priors = terms.map(({ prior }) => prior ** 2);
  let curves = solve(variances, priors);
  for (let round = 0; round < 4; round++) {
    const fitted = curves;
    const ratios = blocks.map(({ hertz, values, variance }) => {
      const prediction = fitted.at(hertz);
      return (meanSquare(values.map((value, i) => value - prediction[i])) + fitted.varianceAt(hertz)) / variance;
    });
    variances = blocks.map(
      ({ variance, bias = 0 }, k) =>
        NEIGHBOURS_ALIKE * variance * mean(ratios.slice(Math.max(0, k - WINDOW), k + WINDOW + 1)) +
        WINDOW * bias +
        1e-14,
    );
    priors = fitted.coefficients.map((values, a) => {
      if (terms[a].isFirm) return terms[a].prior ** 2;
      const own = fitted.varianceOf(tabulate(size, (b) => Number(a === b)));
      return Math.max(Math.max(...multiplied(multiplied(values, values), trusted)) / 4, meanSquare(values)) + own;
    });
    curves = solve(variances, priors);
  }
  return curves;
}
