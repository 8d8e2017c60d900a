import { type Planes, vectorAt } from '../../../../kernels/planes.js';
import { gramOf } from '../../../../kernels/products.js';
import {
  type ComplexVector,
  normalised,
  over,
  projection,
  scaled,
  squaredNorm,
  times,
} from '../../../../linalg/complex.js';
import { indexSequence } from '../../../../linalg/random.js';
import { mean, median, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { strongestSource } from '../../../../recovery/batch/pursuit.js';
import type { Readings } from '../../readings.js';
import type { NewtonResult } from './estimator.js';

/** Standard errors by which residuals must agree to be believed. Other sources make the second statistic's tail long. */
const SIGNIFICANCE = { misfit: 4, echoes: 5 };
const MOST_SHARE = 0.1;
const FORGETTING = 0.05;
const REMEMBERED_WAVES = 32;
/** While no such errors show, the wait between the batches that are examined doubles up to this. */
const LONGEST_WAIT = 64;
const SNAPSHOTS = { first: 128, later: 40 };

/**
 * A real sensor's gain depends on the direction, and that error is the same in every snapshot of a source, so it falls
 * with the number of distinct directions and not with the number of snapshots. If each direction has relative errors of variance
 * v, residuals obey <r_t, r_s> = v <b_t, b_s>, with b the fitted waves; and an average over directions keeps v times their
 * mean squared coherence. Echoes are such errors too, but extra atoms hide them: they show in the same way when b is
 * the strongest source alone, where independent sources average out.
 */
export class ModelError {
  private readonly misfit: Agreement;
  private readonly echoes = new Agreement(SIGNIFICANCE.echoes, 0);
  private batches = 0;
  private due = 0;
  private batchWaves: ComplexVector[] = [];
  /** A sample of the fitted waves that the fused gains rest on. */
  private unitWaves: ComplexVector[] = [];
  private waveCoherence = 0;
  private owed = 0;
  private readonly next = indexSequence();

  constructor(variance = 0) {
    this.misfit = new Agreement(SIGNIFICANCE.misfit, variance);
  }

  /** v, or 0 while it is not significant. */
  get variance(): number {
    return Math.max(this.misfit.variance, this.echoes.variance);
  }

  /** The share of a snapshot within which a closer fit would only be fitting these errors. */
  get share(): number {
    return Math.min(MOST_SHARE, this.variance / 2);
  }

  /** The variance that this leaves in each fused log amplitude and phase. */
  get varianceFloor(): number {
    return (this.variance * this.waveCoherence) / 2;
  }

  /** Learns from a batch; returns the variance that it adds to each log amplitude and phase measured from it. */
  observe(pursuit: BatchPursuit, readings: Readings, { evaluation }: NewtonResult): number {
    const first = this.batches === 0;
    this.batchWaves = [];
    if (this.batches++ < this.due && this.variance === 0) return 0;
    this.due = this.batches + Math.min(LONGEST_WAIT, this.batches - 1);
    const chosen = subsample(evaluation.informative, first ? SNAPSHOTS.first : SNAPSHOTS.later);
    if (chosen.length < 2) return this.variance / 2;

    const { fit, snapshotWeights } = evaluation;
    const usualWeight = mean(fit.weights);
    // The gains that suit these very predictions, so that no error of theirs is common to all snapshots.
    const gains = times(evaluation.solution.gains, {
      re: evaluation.diagonalStep.re.map((value) => 1 + value),
      im: evaluation.diagonalStep.im,
    });
    const corrected = chosen.map((t) => over(vectorAt(readings.snapshots, t), gains));
    const weights = corrected.map(({ re, im }, k) =>
      tabulate(re.length, (i) =>
        re[i] === 0 && im[i] === 0 ? 0 : Math.sqrt((fit.weights[i] * snapshotWeights[chosen[k]]) / usualWeight),
      ),
    );
    // Loud snapshots are levelled, so that the statistic does not rest on a few of them.
    const energies = corrected.map((vector, k) => squaredNorm(scaled(vector, weights[k])));
    const level = median(energies) / 2;
    const weigh = (vectors: ComplexVector[]): ComplexVector[] =>
      vectors.map((vector, k) =>
        scaled(
          vector,
          weights[k].map((weight) => weight / Math.sqrt(energies[k] + level)),
        ),
      );
    const waves = weigh(chosen.map((t) => vectorAt(fit.predictions, t)));
    const snapshots = weigh(corrected);
    const coherence = this.misfit.add(snapshots, waves, mean(evaluation.leverage));
    if (pursuit.atomCost > 1) {
      const strongest = weigh(chosen.map((t) => pursuit.atom(strongestSource(fit.sourcesOf(t)).parameters)));
      this.echoes.add(
        snapshots,
        strongest.map((atom, k) => projection(snapshots[k], atom)),
        0,
      );
    }
    this.batchWaves = waves.map(normalised);
    // One direction tends to come again in the next batches, where the filter would take it for new.
    return (this.variance * coherence * (1 + 2 * coherence ** 2)) / 2;
  }

  /** Notes that the batch last observed now makes up `share` of the fused gains. */
  absorb(share: number): void {
    if (this.batchWaves.length === 0) return;
    if (this.unitWaves.length === 0) this.unitWaves = subsample(this.batchWaves, REMEMBERED_WAVES);
    else {
      for (this.owed += share * REMEMBERED_WAVES; this.owed >= 1; this.owed--) {
        const slot = this.unitWaves.length < REMEMBERED_WAVES ? this.unitWaves.length : this.next(REMEMBERED_WAVES);
        this.unitWaves[slot] = this.batchWaves[this.next(this.batchWaves.length)];
      }
    }
    const gram = gramOf(this.unitWaves);
    this.waveCoherence = pairProducts(gram, gram).total / (this.unitWaves.length * (this.unitWaves.length - 1));
  }
}

/** The running regression of <r_t, r_s> on <b_t, b_s>. */
class Agreement {
  private total = 0;
  private totalVariance = 0;
  private exposure = 0;

  constructor(
    private readonly significance: number,
    public variance: number,
  ) {}

  /** Returns the waves' mean squared coherence. `absorbed` is the share of an error that the fit takes up. */
  add(snapshots: readonly ComplexVector[], waves: readonly ComplexVector[], absorbed: number): number {
    const residuals = snapshots.map(({ re, im }, k) => ({
      re: tabulate(re.length, (i) => re[i] - waves[k].re[i]),
      im: tabulate(im.length, (i) => im[i] - waves[k].im[i]),
    }));
    const energies = waves.map(squaredNorm);
    const pairWeight = sum(energies) ** 2 - sum(energies.map((energy) => energy ** 2));
    if (!(pairWeight > 0)) return 1;
    const waveGram = gramOf(waves);
    const { total, squares } = pairProducts(gramOf(residuals), waveGram);
    const coherence = Math.min(1, pairProducts(waveGram, waveGram).total / pairWeight);

    // The gains absorb the directions' mean error, so a batch with one direction shows none and teaches nothing.
    const visible = (1 - coherence) * (1 - absorbed);
    const kept = 1 - FORGETTING * visible;
    const weight = visible * waves.length;
    this.total = kept * this.total + (weight * total) / pairWeight;
    this.totalVariance = kept ** 2 * this.totalVariance + 2 * squares * (weight / pairWeight) ** 2;
    this.exposure = kept * this.exposure + weight * visible * coherence;
    // Once believed, it takes less to go on believing.
    const needed = (this.variance > 0 ? 0.5 : 1) * this.significance * Math.sqrt(this.totalVariance);
    if (this.exposure > 0.2) this.variance = this.total > needed ? this.total / this.exposure : 0;
    return coherence;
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
