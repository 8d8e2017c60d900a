import { type ComplexVector, powers, scaled, zeroVector } from '../../../../linalg/complex.js';
import { sum } from '../../../../linalg/statistics.js';
import { realInner } from '../../../../linalg/vectors.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Readings } from '../../readings.js';
import { type BatchFit, type FitOptions, fitBatch, type GainsAndNoise } from './batch-fit.js';
import type { Information } from './information.js';
import type { InformationSource } from './information-cache.js';

// The default estimator. With z_t a snapshot, x the gains and A(u) the atoms of sources u, it minimises
//
//   J(x) = sum_t w_t min_(u, y) [ sum_i |z_ti - x_i (A(u) y)_i|^2 / noise_i  +  lambda * (number of atoms) ],
//
// the negative log likelihood under Gaussian noise, with an l0 penalty: lambda = ln(candidate atoms) + 4. The weights
// w_t make it robust, as in iteratively reweighted least squares: 0 for a snapshot that fits no better than chance, and
// inversely as its residual for one that fits worse than usual.
//
// A greedy pursuit does the inner minimum (batch-fit.ts), which eliminates the sources: variable projection. The outer
// one is Gauss-Newton in log x. With b_t a fitted snapshot and r_t its residual, both over the noise's root, and P_t
// the projector off its atoms and their slopes,
//
//   score g = sum_t w_t conj(b_t) r_t,   information H = sum_t w_t diag(conj b_t) P_t diag(b_t),   step = H^+ g.
//
// H is singular along the gauge, which the pseudo-inverse holds still (information.ts). Far from the minimum, only H's
// diagonal is used, which is alternating least squares. The noise is estimated afresh at each step (noise.ts).

/** The rms relative step within which the Gauss-Newton model is trusted. */
const TRUSTED_STEP = 0.25;
/** A gain may shrink to this share in one step, so that it never reaches zero. */
const LEAST_SHRINK = 1e-4;
/** Noise alone makes a squared step this many times its variance once in 160,000. */
const NOISE_STEP = 12;
/** The fit is repeated if a sensor's noise estimate moves by more than this factor. */
const NOISE_TOLERANCE = 2;

export interface NewtonOptions extends FitOptions {
  readonly mostSteps: number;
  /** Stop after a step whose mean square is this many times the variance that noise gives it. */
  readonly tolerance: number;
  /** Take no step at all unless some gain would move by more than this, squared. */
  readonly leastSquaredStep?: number;
  /** A fit with less evidence than this moves the noise estimate but not the gains. */
  readonly leastEvidence?: number;
  /** Without it, each gain is fitted as if the others were right: slower, but safe far from the solution. */
  readonly information?: InformationSource;
}

export interface NewtonResult {
  /** After the last step. */
  readonly solution: GainsAndNoise;
  /** The fit that the last step came from. */
  readonly evaluation: BatchFit;
  /** Absent if the last step was not a Gauss-Newton one. */
  readonly information?: Information;
}

/** Alternates a sparse fit of every snapshot with a step in the log gains. */
export function descend(
  pursuit: BatchPursuit,
  readings: Readings,
  start: GainsAndNoise,
  options: NewtonOptions,
): NewtonResult {
  let solution = start;
  let kept = readings;
  let last: ComplexVector | undefined;
  let damping = 1;
  for (let steps = 1; ; steps++) {
    const evaluation = fitBatch(pursuit, kept, solution, options);
    kept = evaluation.readings;
    const { summedSnr } = evaluation;
    const meanProduct = (a: ComplexVector, b: ComplexVector): number =>
      realInner(scaled(a, summedSnr), b) / sum(summedSnr);
    const meanSquare = (a: ComplexVector): number => meanProduct(a, a);

    const { leastEvidence = 0, leastSquaredStep } = options;
    const moving =
      sum(summedSnr) > 0 &&
      evaluation.evidence >= leastEvidence &&
      (!leastSquaredStep ||
        powers(evaluation.diagonalStep).some((step, i) => step > leastSquaredStep + NOISE_STEP / summedSnr[i]));
    const near = moving && meanSquare(evaluation.diagonalStep) < TRUSTED_STEP ** 2;
    const information = near ? options.information?.(pursuit, evaluation) : undefined;
    const step = information?.step(evaluation) ?? evaluation.diagonalStep;
    // A step that undoes most of the last one shows that the model's curvature is too low.
    if (information && last && meanProduct(step, last) < -0.5 * meanSquare(last)) damping /= 2;
    last = information && step;
    const share = Math.min(damping, TRUSTED_STEP / Math.sqrt(meanSquare(step)));
    const gains = moving ? move(solution.gains, evaluation.diagonalStep, step, share) : solution.gains;
    const stepSettled = !moving || inNoiseVariances(step, evaluation, information) < options.tolerance;
    // With one source a snapshot, the residual is the other sources and says little of the noise.
    const noise = options.single ? solution.noise : evaluation.noise;
    const noiseSettled = noise.every(
      (value, i) => !(Math.abs(Math.log(value / solution.noise[i])) > Math.log(NOISE_TOLERANCE)),
    );
    const quietSettled = evaluation.quietNoiseRatio * NOISE_TOLERANCE > solution.quietNoiseRatio;

    // Until the noise has settled it includes the gains' errors, and would hide weak atoms.
    solution = { gains, noise, quietNoiseRatio: noiseSettled && !options.single ? evaluation.quietNoiseRatio : 0 };
    const settled = stepSettled && noiseSettled && quietSettled && !evaluation.masked;
    if (settled || steps >= options.mostSteps) return { solution, evaluation, information };
  }
}

/** The step's mean square over the sensors, each against the variance that noise alone gives it. */
function inNoiseVariances(step: ComplexVector, evaluation: BatchFit, information?: Information): number {
  const { gains, noise } = evaluation.solution;
  const sensors = noise.length;
  let total = 0;
  for (let i = 0; i < sensors; i++) {
    const precision = (evaluation.predictedPower[i] * (gains.re[i] ** 2 + gains.im[i] ** 2)) / noise[i];
    const amplitude = information ? information.inflation[i] : 1;
    const phase = information ? information.inflation[sensors + i] : 1;
    total += precision * (step.re[i] ** 2 / amplitude + step.im[i] ** 2 / phase);
  }
  return total / sensors;
}

/**
 * gains (1 + own) exp(share (step - own)). A reading is linear in its own gain, so that part is exact even for a
 * reversed cable; what the other sensors add is a move along the manifold.
 */
function move(gains: ComplexVector, own: ComplexVector, step: ComplexVector, share: number): ComplexVector {
  const moved = zeroVector(gains.re.length);
  for (let i = 0; i < gains.re.length; i++) {
    const linear = Math.max(LEAST_SHRINK, Math.sqrt((1 + own.re[i]) ** 2 + own.im[i] ** 2));
    const size = linear * Math.exp(Math.max(-1, Math.min(1, share * (step.re[i] - own.re[i]))));
    const turn = Math.atan2(own.im[i], 1 + own.re[i]) + share * (step.im[i] - own.im[i]);
    const usable = Number.isFinite(size + turn);
    const re = usable ? size * Math.cos(turn) : 1;
    const im = usable ? size * Math.sin(turn) : 0;
    moved.re[i] = gains.re[i] * re - gains.im[i] * im;
    moved.im[i] = gains.re[i] * im + gains.im[i] * re;
  }
  return moved;
}
