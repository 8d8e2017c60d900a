import { type ComplexVector, normalised, over, scaled, squaredNorm } from '../linalg/complex.js';
import { type Planes, vectorAt } from '../linalg/planes.js';
import { gramOf } from '../linalg/product.js';
import { indexSequence } from '../linalg/sequence.js';
import { mean, spread, sum, tabulate } from '../linalg/statistics.js';
import type { Descent } from './descent.js';
import type { Readings } from './readings.js';

/** Standard errors by which residuals must agree before direction-dependent errors are believed. */
const SIGNIFICANCE = 4;
const FORGETTING = 0.05;
const REMEMBERED_LOOKS = 32;
/** While no such errors show, only every so-many-th batch is examined. */
const QUIET_INTERVAL = 16;
const SNAPSHOTS = { first: 128, later: 40 };

/**
 * A real sensor's gain depends on the direction, and that error is the same in every snapshot of a source, so it falls
 * with the number of distinct looks and not with the number of snapshots. If each look has relative errors of variance
 * v, residuals obey <r_t, r_s> = v <b_t, b_s>, with b the fitted waves; and an average over looks keeps v times their
 * mean squared coherence.
 */
export class DirectionErrors {
  /** v, or 0 while it is not significant. */
  variance: number;
  private agreement = 0;
  private agreementVariance = 0;
  private exposure = 0;
  private batches = 0;
  private batchCoherence = 0;
  private batchLooks: ComplexVector[] = [];
  /** A sample of the looks that the fused gains rest on. */
  private looks: ComplexVector[] = [];
  private lookCoherence = 0;
  private owed = 0;
  private readonly next = indexSequence();

  constructor(variance = 0) {
    this.variance = variance;
  }

  /** The variance that this leaves in each fused log amplitude and phase. */
  get floor(): number {
    return (this.variance * this.lookCoherence) / 2;
  }

  /** Learns from a batch; returns the variance that it adds to each log amplitude and phase measured from it. */
  observe(readings: Readings, { solution, evaluation }: Descent): number {
    const first = this.batches === 0;
    this.batchLooks = [];
    if (this.batches++ % QUIET_INTERVAL !== 0 && this.variance === 0) return 0;
    const chosen = spread(evaluation.informative, first ? SNAPSHOTS.first : SNAPSHOTS.later);
    if (chosen.length < 2) return this.variance / 2;

    const usualWeight = mean(evaluation.fit.weights);
    const waves: ComplexVector[] = [];
    const residuals: ComplexVector[] = [];
    for (const t of chosen) {
      const corrected = over(vectorAt(readings.snapshots, t), solution.gains);
      const wave = vectorAt(evaluation.fit.predictions, t);
      const weights = tabulate(wave.re.length, (i) =>
        corrected.re[i] === 0 && corrected.im[i] === 0
          ? 0
          : Math.sqrt((evaluation.fit.weights[i] * evaluation.snapshotWeights[t]) / usualWeight),
      );
      waves.push(scaled(wave, weights));
      residuals.push(
        scaled(
          { re: corrected.re.map((v, i) => v - wave.re[i]), im: corrected.im.map((v, i) => v - wave.im[i]) },
          weights,
        ),
      );
    }
    const energies = waves.map(squaredNorm);
    const pairWeight = sum(energies) ** 2 - sum(energies.map((energy) => energy ** 2));
    const waveGram = gramOf(waves);
    const { total, squares } = pairProducts(gramOf(residuals), waveGram);
    this.batchCoherence = Math.min(1, pairProducts(waveGram, waveGram).total / pairWeight);
    this.batchLooks = waves.map(normalised);

    // The gains absorb the looks' mean error, so a batch with one look shows none and teaches nothing.
    const visible = (1 - this.batchCoherence) * (1 - mean(evaluation.leverage));
    const kept = 1 - FORGETTING * visible;
    const weight = (visible * chosen.length) / pairWeight;
    this.agreement = kept * this.agreement + weight * total;
    this.agreementVariance = kept ** 2 * this.agreementVariance + weight ** 2 * 2 * squares;
    this.exposure = kept * this.exposure + weight * visible * this.batchCoherence * pairWeight;
    const significant = this.agreement > SIGNIFICANCE * Math.sqrt(this.agreementVariance);
    if (this.exposure > 1) this.variance = significant ? this.agreement / this.exposure : 0;
    return (this.variance * this.batchCoherence) / 2;
  }

  /** Notes that the batch last observed now makes up `share` of the fused gains. */
  absorb(share: number): void {
    if (this.batchLooks.length === 0) return;
    if (this.looks.length === 0) this.looks = spread(this.batchLooks, REMEMBERED_LOOKS);
    else {
      for (this.owed += share * REMEMBERED_LOOKS; this.owed >= 1; this.owed--) {
        const slot = this.looks.length < REMEMBERED_LOOKS ? this.looks.length : this.next(REMEMBERED_LOOKS);
        this.looks[slot] = this.batchLooks[this.next(this.batchLooks.length)];
      }
    }
    const gram = gramOf(this.looks);
    this.lookCoherence = pairProducts(gram, gram).total / (this.looks.length * (this.looks.length - 1));
  }
}

/** The sum of Re(a conj b) over the entries off the diagonal, and the sum of those terms' squares. */
function pairProducts(a: Planes, b: Planes): { total: number; squares: number } {
  let total = 0;
  let squares = 0;
  for (let t = 0; t < a.count; t++) {
    for (let s = 0, at = 2 * a.stride * t; s < a.count; s++, at++) {
      if (s === t) continue;
      const term = a.values[at] * b.values[at] + a.values[at + a.stride] * b.values[at + a.stride];
      total += term;
      squares += term * term;
    }
  }
  return { total, squares };
}
