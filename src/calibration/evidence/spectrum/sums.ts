import type { Planes } from '../../../kernels/planes.js';
import { crossSpectra } from '../../../kernels/spectrum.js';
import { type ComplexVector, zeroVector } from '../../../linalg/complex.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { range } from '../../../linalg/statistics.js';
import type { Layout } from './layout.js';

/** A frame, each bin's weight, and that weight over the bin's mean power. */
export interface Weighed {
  readonly spectra: Planes;
  readonly weights: Float64Array;
  readonly factors: Float64Array;
}

/** The power in each bin between sounds: the least lately, over all sensors; and each one's own in this stretch. */
export interface Pauses {
  readonly quietest: Float64Array;
  readonly floors: readonly Float64Array[];
}

/** Weighted sums over frames, in which each frame has been scaled to a power near 1 around every bin. */
export class Sums {
  /** For each bin. */
  readonly weights: Float64Array;
  /** For each bin: the part of the weight that the quietest frames' power makes up. */
  readonly quiet: Float64Array;
  /** For each sensor and bin. */
  readonly powers: Float64Array;
  /** For each sensor and bin: the part of that which its own power in the pauses would make up. */
  readonly floors: Float64Array;
  /** For each pair: re of z_i conj(z_j) in every bin, then im. */
  readonly products: Float64Array;

  constructor(
    private readonly layout: Layout,
    frames: readonly Weighed[] = [],
    pauses?: Pauses,
  ) {
    const { sensors, pairs } = layout;
    const bins = layout.hertz.length;
    [this.weights, this.quiet] = [new Float64Array(bins), new Float64Array(bins)];
    const scales = new Float64Array(bins);
    for (const { weights, factors } of frames) {
      for (let k = 0; k < bins; k++) {
        this.weights[k] += weights[k];
        scales[k] += factors[k];
      }
    }
    this.floors = new Float64Array(sensors * bins);
    if (pauses) this.quiet = multiplied(scales, pauses.quietest);
    for (const [i, floor] of pauses?.floors.entries() ?? []) this.floors.set(multiplied(scales, floor), i * bins);
    const indices = Int16Array.from([...range(sensors).flatMap((i) => [i, i]), ...pairs.flatMap(({ i, j }) => [i, j])]);
    const { values, stride } = crossSpectra(frames, indices, bins);
    const plane = (index: number): Float32Array => values.subarray(index * stride, index * stride + bins);
    [this.powers, this.products] = [new Float64Array(sensors * bins), new Float64Array(2 * pairs.length * bins)];
    for (let i = 0; i < sensors; i++) this.powers.set(plane(2 * i), i * bins);
    for (let p = 0; p < 2 * pairs.length; p++) this.products.set(plane(2 * sensors + p), p * bins);
  }

  /** Keeps that share of itself, and takes the other in. */
  merge(other: Sums, kept: number): void {
    for (const part of ['weights', 'quiet', 'powers', 'floors', 'products'] as const) {
      const own = this[part];
      const more = other[part];
      for (let at = 0; at < own.length; at++) own[at] = kept * own[at] + more[at];
    }
  }

  /** Each pair's coherence in every bin. */
  coherences(): ComplexVector[] {
    const { powers, products } = this;
    const bins = this.weights.length;
    return this.layout.pairs.map(({ i, j }, p) => {
      const { re, im } = zeroVector(bins);
      for (let k = 0, at = 2 * p * bins; k < bins; k++, at++) {
        const scale = 1 / (Math.sqrt(powers[i * bins + k] * powers[j * bins + k]) || 1);
        re[k] = products[at] * scale;
        im[k] = products[at + bins] * scale;
      }
      return { re, im };
    });
  }
}
