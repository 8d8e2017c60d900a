import type { Planes } from '../../kernels/planes.js';
import { gramOf } from '../../kernels/products.js';
import { scaled } from '../../linalg/complex.js';
import { dot } from '../../linalg/real.js';
import { clamp, range, sum } from '../../linalg/statistics.js';
import { BEAM, coherences } from '../../models/group.js';
import type { Cell } from './view.js';

/** Directions that the array's scatter is worth, beside one sensor's own. */
const SHARED_DIRECTIONS = 4;
/** Pairs of neighbours that the belief in their correlation is worth, before any are seen. */
const PRIOR_PAIRS = 2;

/** A smooth error's mean correlation between directions is about this many times its mean squared one. */
const SMOOTH_PATTERNS = 1.5;
/** Dimensions of an error that the fit of its source takes. */
const FITTED = 3;

/** A cell, and how much of its say it has kept: 1 when it was just heard. */
export interface Remembered extends Cell {
  readonly freshness: number;
}

/** The mean of the directions' errors, and what their scatter says of its accuracy. */
export interface Scatter {
  /** The variance of one direction's error at one sensor. */
  readonly variance: number;
  /** The precision with which each cell measures the mean. */
  readonly weights: Float64Array;
  /** What the errors of direction leave in that mean's log amplitudes and phases. */
  readonly amplitude: Float64Array;
  readonly phase: Float64Array;
}

/**
 * Each cell is the gains times 1 + an error of variance v, plus noise. Cells half a beam apart are independent, and
 * closer ones have a correlation rho. Half the mean squared difference of two cells is v if they are apart and
 * v (1 - rho) if not, which gives both. `least` is a v that is known by other means.
 */
export function scatterOf(cells: readonly Remembered[], least: number, trusted: Float64Array): Scatter {
  const coherence = coherences(cells.map(({ atom }) => atom));
  const isClose = (a: number, b: number): boolean => coherence(a, b) > BEAM.half;
  const products = gramOf(cells.map(({ error }) => scaled(error, trusted)));
  const product = (a: number, b: number): number => products.values[2 * products.stride * a + b] / sum(trusted);
  const say = cells.map(({ noise, freshness }) => freshness / (1 + noise / (least || noise)));
  const [apart, close] = [0, 0].map(() => ({ total: 0, weight: 0 }));
  for (const [a, cell] of cells.entries()) {
    for (let b = 0; b < a; b++) {
      const pairs = isClose(a, b) ? close : apart;
      const weight = (say[a] * say[b]) ** 2;
      pairs.total += (weight * (product(a, a) + product(b, b) - 2 * product(a, b) - cell.noise - cells[b].noise)) / 2;
      pairs.weight += weight;
    }
  }
  const seen = apart.total / apart.weight || 0;
  const variance = Math.max(least, seen);
  const correlation = seen > 0 ? clamp(1 - close.total / (close.weight + PRIOR_PAIRS) / seen, 0, 1) : 1;

  const neighbours = cells.map((_, a) => range(cells.length).filter((b) => b !== a && isClose(a, b)));
  const withNeighbours = (values: ArrayLike<number>, a: number): number =>
    values[a] + correlation * sum(neighbours[a].map((b) => values[b]));
  const weights = Float64Array.from(
    cells,
    ({ noise, freshness }, a) => freshness / (noise + (variance * withNeighbours(say, a)) / say[a]),
  );
  const counted = sum(weights) ** 2 / sum(weights.map((weight, a) => weight * withNeighbours(weights, a)));
  // A product of two cells has the square of their noise, so faint cells have that much less say in it.
  const clear = weights.map((weight, a) => weight / (1 + cells[a].noise / variance) ** 2 || 0);
  const directions = Math.min(counted, 1 / (SMOOTH_PATTERNS * likeness(products, clear, sum(trusted), variance)));

  // Neither part is taken to be steadier than half of the whole: data that keep only phases hide their levels' errors.
  const squares = (part: 're' | 'im'): Float64Array =>
    trusted.map((_, i) => sum(cells.map(({ error }, a) => weights[a] * error[part][i] ** 2)));
  const parts = [squares('re'), squares('im')];
  const whole = sum(parts.map((part) => dot(part, trusted))) / sum(trusted);
  const [amplitude, phase] = parts.map((part) => {
    const usual = Math.max(0.5, dot(part, trusted) / sum(trusted) / whole || 0);
    const own = (directions - 1) / (directions - 1 + SHARED_DIRECTIONS);
    return part.map(
      (square) => ((usual + own * Math.max(0, square / whole - usual || 0)) * variance) / Math.max(0.5, directions - 1),
    );
  });
  return { variance, weights, amplitude, phase };
}

/** The mean squared correlation of different cells' errors, beyond chance. Errors may be smoother than the beam. */
function likeness({ values, stride, count }: Planes, weights: Float64Array, sensors: number, variance: number): number {
  const square = (a: number, b: number): number =>
    values[2 * stride * a + b] ** 2 + values[2 * stride * a + stride + b] ** 2;
  let [total, weight] = [0, 0];
  for (let a = 0; a < count; a++) {
    for (let b = 0; b < a; b++) {
      const chance = Math.sqrt(square(a, a) * square(b, b)) / Math.max(1, sensors - FITTED);
      total += weights[a] * weights[b] * (square(a, b) - chance);
      weight += weights[a] * weights[b];
    }
  }
  return clamp(total / weight / (sensors * variance) ** 2 || 0, 0, 0.25);
}
