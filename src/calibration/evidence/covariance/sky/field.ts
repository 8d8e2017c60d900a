import type { WaveLattice } from '../../../../kernels/lattice.js';
import { planesOf } from '../../../../kernels/planes.js';
import { correlate, type PackedMatrix, packColumns } from '../../../../kernels/products.js';
import { type ComplexVector, normalised, powers } from '../../../../linalg/complex.js';
import { outer } from '../../../../linalg/pairs.js';
import { dot } from '../../../../linalg/real.js';
import { leadingPairs } from '../../../../linalg/subspace.js';
import { realInner } from '../../../../linalg/vectors.js';
import type { SearchGrid, SteeringModel } from '../../../../models/steering.js';
import { waveLattice } from '../../../../recovery/wave-lattice.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import type { Target } from './types.js';

/** The image is made from this many eigenvectors, and its brightest points are then worked out in full. */
const IMAGE_RANK = 6;
const SHORTLIST = 12;
/** Past this many sensors times points no image is made, and each eigenvector names its own brightest point. */
const MOST_IMAGE_ENTRIES = 2 ** 23;

export interface Peak {
  readonly place: Float64Array;
  readonly power: number;
  /** What a source there takes off the cost. */
  readonly nats: number;
}

/** Where sources may lie, and the search of it. */
export class Field {
  readonly grid: SearchGrid;
  /** The nats that noise's brightest point seldom reaches. */
  readonly searchCost: number;
  /** Some place within it. */
  readonly middle: Float64Array;
  private atoms: PackedMatrix | undefined;
  private rows: WaveLattice | undefined;

  /** It is wide, since the ramp may be far from the true one. */
  constructor(readonly model: SteeringModel) {
    const centre = new Float64Array(model.dimensions);
    this.grid = model.grid(centre);
    this.searchCost = Math.log(this.grid.count) + THRESHOLDS.sourceMargin;
    this.middle = model.gaugeIsExact ? centre : this.grid.points()[this.grid.count >> 1];
  }

  /** The one source that best fits the target. */
  brightest(target: Target): Peak {
    // Of aliases, which fit alike, the one nearest the middle.
    const merit = ({ nats, place }: Peak): number => nats * (1 - 1e-6 * dot(place, place));
    return this.shortlist(target.weighted)
      .map((place) => this.peakAt(place, target))
      .reduce((best, peak) => (merit(peak) > merit(best) ? peak : best));
  }

  peakAt(place: Float64Array, { weighted, weights }: Target): Peak {
    const shape = outer(this.model.atom(place));
    const match = Math.max(0, realInner(shape, weighted));
    const power = match / dot(weights, powers(shape)) || 0;
    return { place, power, nats: power * match };
  }

  private shortlist(matrix: ComplexVector): Float64Array[] {
    const { model, grid } = this;
    const leading = leadingPairs(matrix, model.sensors, IMAGE_RANK).filter(({ value }) => value > 0);
    if (model.unsearchable || leading.length === 0) return [this.middle];
    if (!grid.lattice || grid.count * model.sensors <= MOST_IMAGE_ENTRIES)
      return highest(this.image(leading), SHORTLIST).map((point) => grid.points()[point]);
    this.rows ??= waveLattice(model, grid.lattice);
    const { rows } = this;
    return leading.map(({ vector }) => rows.strongestPoint(vector));
  }

  /** About a^H E a at every point, in any units. */
  private image(leading: ReturnType<typeof leadingPairs>): Float64Array {
    const { model } = this;
    const points = this.grid.points();
    this.atoms ??= packColumns(model.sensors, points.length, (k) => normalised(model.atom(points[k])));
    const image = new Float64Array(points.length);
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
