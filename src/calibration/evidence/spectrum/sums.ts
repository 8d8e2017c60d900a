import type { ComplexVector } from '../../../linalg/complex.js';
import { zeroVector } from '../../../linalg/complex.js';
import { addScaled } from '../../../linalg/real.js';
import type { Layout } from './layout.js';

/** Weighted sums over frames, in which each frame has been scaled to a power near 1 around every bin. */
export class Sums {
  /** For each bin. */
  readonly weights: Float64Array;
  /** For each bin: the part of the weight that the quietest frames' power makes up. */
  readonly quiet: Float64Array;
  /** For each sensor and bin. */
  readonly powers: Float64Array;
  /** For each pair and bin: re, im of z_i conj(z_j). */
  readonly products: Float64Array;

  constructor(private readonly layout: Layout) {
    const bins = layout.hertz.length;
    this.weights = new Float64Array(bins);
    this.quiet = new Float64Array(bins);
    this.powers = new Float64Array(layout.sensors * bins);
    this.products = new Float64Array(2 * layout.pairs.length * bins);
  }

  /** `factors` are each bin's weight over its mean power. */
  add(spectra: Float32Array, weights: Float64Array, factors: Float64Array, quietest?: Float64Array): void {
    const { powers, products } = this;
    const bins = weights.length;
    addScaled(this.weights, 1, weights);
    if (quietest) for (let k = 0; k < bins; k++) this.quiet[k] += factors[k] * quietest[k];
    for (let at = 0; at < powers.length; ) {
      for (let k = 0; k < bins; k++, at++) powers[at] += factors[k] * (spectra[2 * at] ** 2 + spectra[2 * at + 1] ** 2);
    }
    let at = 0;
    for (const { i, j } of this.layout.pairs) {
      for (let k = 0, a = 2 * i * bins, b = 2 * j * bins; k < bins; k++, a += 2, b += 2, at += 2) {
        products[at] += factors[k] * (spectra[a] * spectra[b] + spectra[a + 1] * spectra[b + 1]);
        products[at + 1] += factors[k] * (spectra[a + 1] * spectra[b] - spectra[a] * spectra[b + 1]);
      }
    }
  }

  /** Keeps that share of itself, and takes the other in. */
  merge(other: Sums, kept: number): void {
    for (const part of ['weights', 'quiet', 'powers', 'products'] as const) {
      const [own, more] = [this[part], other[part]];
      for (let at = 0; at < own.length; at++) own[at] = kept * own[at] + more[at];
    }
  }

  /** Each pair's coherence in every bin. */
  coherences(): ComplexVector[] {
    const bins = this.weights.length;
    return this.layout.pairs.map(({ i, j }, p) => {
      const coherence = zeroVector(bins);
      for (let k = 0, at = 2 * p * bins; k < bins; k++, at += 2) {
        const scale = Math.sqrt(this.powers[i * bins + k] * this.powers[j * bins + k]) || 1;
        coherence.re[k] = this.products[at] / scale;
        coherence.im[k] = this.products[at + 1] / scale;
      }
      return coherence;
    });
  }
}
