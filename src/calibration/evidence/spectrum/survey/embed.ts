// Positions from distances: classical scaling, then a robust fit of the distances' ratios.

import { combine, dot } from '../../../../linalg/real.js';
import { mean, range, sum, tabulate } from '../../../../linalg/statistics.js';
import { symmetricEigen } from '../../../../linalg/symmetric-eigen.js';

/** Metres from which a distance is known less and less well, as only the lowest bins show it. */
const FAR = 0.3;
/** The share by which a distance is usually out. One that is out by far more loses its say. */
const USUAL = 0.06;
const ROUNDS = 150;
/** Fewer dimensions will do if they leave this share, or no more than so many times what more leave. */
const ENOUGH = { share: 0.07, times: 1.7 };

/** Between every two sensors, in metres. */
export type Distances = readonly Float64Array[];

export interface Embedding {
  /** One for each sensor, with as many numbers as there are dimensions. */
  readonly points: readonly Float64Array[];
  /** The rms share by which the distances miss. */
  readonly misfit: number;
}

export function apart(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let squared = 0;
  for (let k = 0; k < a.length; k++) squared += (a[k] - b[k]) ** 2;
  return Math.sqrt(squared);
}

/** In the fewest dimensions that fit. */
export function embed(distances: Distances): Embedding {
  const count = distances.length;
  const start = scaled(shortened(distances));
  const fits = range(Math.min(3, count - 1)).map((k) =>
    refined(
      distances,
      start.map((point) => point.slice(0, k + 1)),
    ),
  );
  const best = fits[fits.length - 1];
  // With few distances to spare, the best fit says little of their errors, and the usual share stands in for it.
  const spare = Math.max(0, ((count - 3) * (count - 4)) / 2);
  const enough = Math.max(ENOUGH.share / Math.sqrt(1 + spare / 2), ENOUGH.times * best.misfit);
  return fits.find(({ misfit }) => misfit <= enough) ?? best;
}

/** No distance is longer than a way through other sensors. */
function shortened(distances: Distances): Distances {
  const ways = distances.map((row) => row.slice());
  for (const [k, via] of ways.entries())
    for (const row of ways)
      for (let j = 0; j < row.length; j++) if (row[j] > FAR) row[j] = Math.min(row[j], row[k] + via[j]);
  return ways;
}

/** The leading eigenvectors of the centred squares. */
function scaled(distances: Distances): Float64Array[] {
  const means = distances.map((row) => dot(row, row) / row.length);
  const grand = mean(means);
  const axes = symmetricEigen(
    distances.length,
    (i, j) => (means[i] + means[j] - grand - distances[i][j] ** 2) / 2,
  ).slice(0, 3);
  // An axis with no extent gets a little, so that the fit can leave it.
  return distances.map((_, i) =>
    Float64Array.from(axes, ({ value, vector }) => vector[i] * Math.sqrt(Math.max(value, 1e-3 * grand))),
  );
}

/** Each point in turn moves to the weighted mean of where its distances would put it. */
function refined(distances: Distances, points: Float64Array[]): Embedding {
  const [count, dimensions] = [points.length, points[0].length];
  const missOf = (i: number, j: number): number => apart(points[i], points[j]) / distances[i][j] - 1;
  const trustOf = (i: number, j: number): number => 1 / (1 + (distances[i][j] / FAR) ** 4);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, point] of points.entries()) {
      const pulled = new Float64Array(dimensions);
      let total = 0;
      for (const [j, other] of points.entries()) {
        if (j === i) continue;
        const doubt = round < ROUNDS / 3 ? 1 : 1 + (missOf(i, j) / (3 * USUAL)) ** 2;
        const weight = trustOf(i, j) / (distances[i][j] ** 2 * doubt);
        const stretch = distances[i][j] / (apart(point, other) || 1e-9);
        for (let k = 0; k < dimensions; k++) pulled[k] += weight * (other[k] + stretch * (point[k] - other[k]));
        total += weight;
      }
      for (let k = 0; k < dimensions; k++) point[k] = pulled[k] / total;
    }
  }
  const pairs = range(count).flatMap((i) => range(i).map((j) => [i, j]));
  const squared =
    sum(pairs.map(([i, j]) => trustOf(i, j) * missOf(i, j) ** 2)) / sum(pairs.map(([i, j]) => trustOf(i, j)));
  return { points: upright(points), misfit: Math.sqrt(squared) };
}

/** About their centre, with the longest axis first, and the first sensor on the low side of each. */
function upright(points: readonly Float64Array[]): Float64Array[] {
  const columns = range(points[0].length).map((k) => {
    const column = Float64Array.from(points, (point) => point[k]);
    const centre = mean(column);
    return column.map((value) => value - centre);
  });
  const axes = symmetricEigen(columns.length, (a, b) => dot(columns[a], columns[b])).map(({ vector }) => {
    const axis = combine(columns, vector, points.length);
    return axis[0] > 0 ? axis.map((value) => -value) : axis;
  });
  return points.map((_, i) => tabulate(axes.length, (k) => axes[k][i]));
}
