import { planesOf } from '../../../../kernels/planes.js';
import type { PackedMatrix } from '../../../../kernels/products.js';
import { correlate, packColumns } from '../../../../kernels/products.js';
import type { ComplexVector } from '../../../../linalg/complex.js';
import { normalised, powers } from '../../../../linalg/complex.js';
import { dot } from '../../../../linalg/real.js';
import { realInner } from '../../../../linalg/vectors.js';
import type { Interval } from '../../../../models/spec.js';
import type { SteeringModel } from '../../../../models/steering.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { outer } from '../data/pairs.js';
import { leadingPairs } from '../data/subspace.js';
import type { Target } from './types.js';

/** The image is made from this many eigenvectors, and its brightest points are then worked out in full. */
const IMAGE_RANK = 6;
const SHORTLIST = 12;

export interface Peak {
  readonly place: Float64Array;
  readonly power: number;
  /** What a source there takes off the cost. */
  readonly nats: number;
}

/** Where sources may lie, and the search of it. */
export class Field {
  readonly points: readonly Float64Array[];
  readonly bounds: readonly Interval[];
  /** The nats that noise's brightest point seldom reaches. */
  readonly searchCost: number;
  private atoms: PackedMatrix | undefined;

  /** The field is `wide` while the ramp may be far from the true one. */
  constructor(
    readonly model: SteeringModel,
    wide = true,
  ) {
    ({ points: this.points, bounds: this.bounds } = model.grid(wide));
    this.searchCost = Math.log(this.points.length) + THRESHOLDS.sourceMargin;
  }

  /** The one source that best fits the target. */
  brightest(target: Target): Peak {
    const shortlist = highest(this.image(target.weighted), SHORTLIST);
    // Of aliases, which fit alike, the one nearest the middle.
    const merit = ({ nats, place }: Peak): number => nats * (1 - 1e-6 * dot(place, place));
    return shortlist
      .map((point) => this.peakAt(this.points[point], target))
      .reduce((best, peak) => (merit(peak) > merit(best) ? peak : best));
  }

  peakAt(place: Float64Array, { weighted, weights }: Target): Peak {
    const shape = outer(this.model.atom(place));
    const match = Math.max(0, realInner(shape, weighted));
    const power = match / dot(weights, powers(shape)) || 0;
    return { place, power, nats: power * match };
  }

  /** About a^H E a at every point, in any units. */
  private image(matrix: ComplexVector): Float64Array {
    const { model, points } = this;
    this.atoms ??= packColumns(model.sensors, points.length, (k) => normalised(model.atom(points[k])));
    const leading = leadingPairs(matrix, model.sensors, IMAGE_RANK).filter(({ value }) => value > 0);
    const image = new Float64Array(points.length);
    if (leading.length === 0) return image;
    const vectors = leading.map(({ vector }) => vector);
    const { values, stride } = correlate(this.atoms, planesOf(vectors, model.sensors));
    for (const [k, { value }] of leading.entries()) {
      for (let point = 0, at = 2 * k * stride; point < image.length; point++, at++)
        image[point] += value * (values[at] ** 2 + values[at + stride] ** 2);
    }
    return image;
  }
}

/** The indices of the largest values. */
function highest(values: Float64Array, count: number): number[] {
  const kept: number[] = [];
  for (let k = 0, least = -Infinity; k < values.length; k++) {
    if (values[k] <= least) continue;
    kept.splice(kept.findLastIndex((index) => values[index] >= values[k]) + 1, 0, k);
    if (kept.length > count) kept.pop();
    if (kept.length === count) least = values[kept[count - 1]];
  }
  return kept;
}
