import { type Planes, vectorAt } from '../../../../kernels/planes.js';
import { gramOf } from '../../../../kernels/products.js';
import { type ComplexVector, over, projection, scaled, squaredNorm, times } from '../../../../linalg/complex.js';
import { mean, median, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { strongestSource } from '../../../../recovery/batch/pursuit.js';
import type { BatchFit } from './batch-fit.js';

/** Standard errors by which residuals must agree to be believed. Other sources make the second statistic's tail long. */
const SIGNIFICANCE = { misfit: 4, echoes: 5 };
const MOST_SHARE = 0.15;
/** Errors of this variance leave the gains within two degrees, from as few as two directions. */
const NEGLIGIBLE = 0.005;
/** With less, the data have had only one direction, and say nothing of v. */
const LEAST_EXPOSURE = 0.2;
const FORGETTING = 0.05;
/** While no such errors show, the wait between the batches that are examined doubles up to this. */
const LONGEST_WAIT = 64;
const SNAPSHOTS = { open: 128, settled: 40 };

/** v, and the share of a snapshot that no atom should be spent on because of it. */
export interface ErrorLevel {
  readonly variance: number;
  readonly share: number;
}

/** Within this share of a snapshot, a closer fit would only be fitting errors of that variance. */
export function errorLevel(variance: number): ErrorLevel {
  return { variance, share: Math.min(MOST_SHARE, variance) };
}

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

  constructor(variance = 0) {
    this.misfit = new Agreement(SIGNIFICANCE.misfit, variance);
  }

  /** v, or 0 while it is not significant. */
  get variance(): number {
    return Math.max(this.misfit.variance, this.echoes.variance);
  }

  /** The largest v that the data so far do not rule out, if that is enough to matter; otherwise 0. */
  get ceiling(): number {
    const ceiling = Math.min(this.misfit.ceiling, MOST_SHARE);
    return ceiling > NEGLIGIBLE ? ceiling : 0;
  }

  observe(pursuit: BatchPursuit, evaluation: BatchFit): void {
    const open = this.batches === 0 || (this.variance === 0 && this.ceiling > 0);
    if (this.batches++ < this.due && this.variance === 0 && !open) return;
    this.due = this.batches + Math.min(LONGEST_WAIT, this.batches - 1);
    const chosen = subsample(evaluation.informative, open ? SNAPSHOTS.open : SNAPSHOTS.settled);
    if (chosen.length < 2) return;

    const { readings, fit, snapshotWeights } = evaluation;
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
    this.misfit.add(snapshots, waves, mean(evaluation.leverage));
    if (pursuit.atomCost > 1) {
      const strongest = weigh(chosen.map((t) => pursuit.atom(strongestSource(fit.sourcesOf(t)).parameters)));
      this.echoes.add(
        snapshots,
        strongest.map((atom, k) => projection(snapshots[k], atom)),
        0,
      );
    }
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

  get ceiling(): number {
    return this.exposure > LEAST_EXPOSURE
      ? (Math.max(0, this.total) + 2 * Math.sqrt(this.totalVariance)) / this.exposure
      : 0;
  }

  /** `absorbed` is the share of an error that the fit takes up. */
  add(snapshots: readonly ComplexVector[], waves: readonly ComplexVector[], absorbed: number): void {
    const residuals = snapshots.map(({ re, im }, k) => ({
      re: tabulate(re.length, (i) => re[i] - waves[k].re[i]),
      im: tabulate(im.length, (i) => im[i] - waves[k].im[i]),
    }));
    const energies = waves.map(squaredNorm);
    const pairWeight = sum(energies) ** 2 - sum(energies.map((energy) => energy ** 2));
    if (!(pairWeight > 0)) return;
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
    if (this.exposure > LEAST_EXPOSURE) this.variance = this.total > needed ? this.total / this.exposure : 0;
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
