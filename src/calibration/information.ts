import { cholesky, inverseDiagonal, solveCholesky } from '../linalg/cholesky.js';
import { type ComplexVector, scaled } from '../linalg/complex.js';
import { download, kernels, reserve, upload, view, withScratch } from '../linalg/kernels.js';
import { strideOf, vectorAt } from '../linalg/planes.js';
import { dot, orthonormalise } from '../linalg/real.js';
import { clamp, spread, sum, tabulate } from '../linalg/statistics.js';
import type { Pursuit } from '../recovery/greedy/pursuit.js';
import type { Evaluation } from './evaluation.js';
import type { Readings } from './readings.js';

/** Multiply-adds to spend on one matrix; it is built from fewer snapshots when the array is large. */
const BUDGET = 4e9;
const SNAPSHOTS: readonly [number, number] = [24, 128];

/**
 * The Fisher information on log amplitudes and phases is 2 D^1/2 K D^1/2. D, the diagonal of each sensor's weighted
 * signal power, comes fresh with every batch. K says what the sparse fit absorbs; it changes slowly, and is kept here.
 */
export interface Information {
  /** How much the fit inflates each log amplitude's variance, then each phase's: the diagonal of K's pseudo-inverse. */
  readonly inflation: Float64Array;
  /** The same for one pattern of phases that is not pinned. */
  inflationAlong(pattern: Float64Array): number;
  /** The Gauss-Newton step in the log gains. It has no part along a common scale or a pinned pattern. */
  step(evaluation: Evaluation): ComplexVector;
}

export interface InformationOptions {
  /** Phase patterns to hold still, besides the common phase. */
  readonly pinned: readonly Float64Array[];
  /** Added to K's diagonal: it bounds the step along patterns that this batch says nothing of. */
  readonly ridge: number;
}

export function signalOf({ fit, excitation }: Evaluation): Float64Array {
  return tabulate(excitation.length, (i) => fit.weights[i] * excitation[i]);
}

/** Undefined if rounding swamps K, as it can when the batch leaves some pattern undetermined. */
export function buildInformation(
  pursuit: Pursuit,
  readings: Readings,
  evaluation: Evaluation,
  { pinned, ridge }: InformationOptions,
): Information | undefined {
  const sensors = readings.snapshots.length;
  const size = 2 * sensors;
  const { absorbed, signal } = absorbedInformation(pursuit, readings, evaluation);
  const roots = tabulate(size, (i) => Math.sqrt(signal[i % sensors]));
  const ones = new Float64Array(sensors).fill(1);
  const gauge = orthonormalise([
    tabulate(size, (i) => (i < sensors ? roots[i] : 0)),
    ...[ones, ...pinned].map((pattern) => tabulate(size, (i) => (i < sensors ? 0 : roots[i] * pattern[i - sensors]))),
  ]);

  // K is singular along the gauge, so the gauge's projector is added to it and taken from the inverse again.
  const matrix = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let value = roots[i] > 0 && roots[j] > 0 ? absorbed(i, j) / (roots[i] * roots[j]) : 0;
      for (const unit of gauge) value += unit[i] * unit[j];
      matrix[i * size + j] = i === j ? value + 1 + ridge : value;
    }
  }
  const factor = cholesky(matrix, size);
  if (!factor) return undefined;
  return {
    inflation: inverseDiagonal(factor, size).map((value, i) =>
      Math.max(0.05, value - sum(gauge.map((unit) => unit[i] ** 2))),
    ),
    inflationAlong(pattern): number {
      const probe = tabulate(size, (i) => (i < sensors || roots[i] === 0 ? 0 : pattern[i - sensors] / roots[i]));
      return dot(probe, solveCholesky(factor, probe)) / dot(probe, probe);
    },
    step(current): ComplexVector {
      const scale = signalOf(current).map(Math.sqrt);
      const { re, im } = current.ownStep;
      const solved = solveCholesky(
        factor,
        tabulate(size, (i) => (i < sensors ? re[i] : im[i - sensors]) * scale[i % sensors]),
      );
      return {
        re: tabulate(sensors, (i) => (scale[i] > 0 ? solved[i] / scale[i] : re[i])),
        im: tabulate(sensors, (i) => (scale[i] > 0 ? solved[sensors + i] / scale[i] : im[i])),
      };
    },
  };
}

/** Minus the sum of diag(conj b) P diag(b), with b a fitted snapshot and P the projector on its atoms and slopes. */
function absorbedInformation(
  pursuit: Pursuit,
  { snapshots }: Readings,
  { fit, informative, snapshotWeights, meanAtoms }: Evaluation,
): { absorbed: (row: number, column: number) => number; signal: Float64Array } {
  const { length: sensors, stride, values } = snapshots;
  const rowLength = strideOf(2 * stride, 16);
  const affordable = BUDGET / (4 * sensors ** 2 * meanAtoms * pursuit.atomCost);
  const largest = Math.max(...fit.weights);
  const rootWeights = fit.weights.map((weight) => Math.sqrt(weight / largest));
  const signal = new Float64Array(sensors);

  const lower = withScratch(() => {
    const matrix = reserve(2 * stride * rowLength);
    view(matrix, 2 * stride * rowLength).fill(0);
    for (const t of spread(informative, Math.floor(clamp(affordable, ...SNAPSHOTS)))) {
      const start = 2 * stride * t;
      const weights = tabulate(sensors, (i) =>
        values[start + i] !== 0 || values[start + stride + i] !== 0 ? rootWeights[i] : 0,
      );
      const wave = scaled(scaled(vectorAt(fit.predictions, t), weights), Math.sqrt(snapshotWeights[t]));
      for (let i = 0; i < sensors; i++) signal[i] += wave.re[i] ** 2 + wave.im[i] ** 2;

      // Real multiples of these span what a source's amplitude and parameters can absorb.
      const moves = fit.sourcesOf(t).flatMap(({ parameters, re, im }): Move[] => {
        const atom = pursuit.atom(parameters);
        return [[atom, 1, 0], [atom, 0, 1], ...pursuit.slopes(parameters).map((slope): Move => [slope, re, im])];
      });
      withScratch(() => {
        const vectors = reserve(2 * stride * moves.length);
        writeMoves(view(vectors, 2 * stride * moves.length).fill(0), stride, moves, weights);
        const padded = new Float32Array(2 * stride);
        padded.set(wave.re);
        padded.set(wave.im, stride);
        kernels.subtractProjection(matrix, 4 * rowLength, vectors, moves.length, 4 * stride, upload(padded));
      });
    }
    return download(matrix, 2 * stride * rowLength);
  });
  const padded = (index: number): number => (index < sensors ? index : index - sensors + stride);
  return { absorbed: (row, column) => lower[padded(row) * rowLength + padded(column)], signal };
}

/** A vector, and the complex number that it is multiplied by. */
type Move = readonly [vector: ComplexVector, re: number, im: number];

function writeMoves(out: Float32Array, stride: number, moves: readonly Move[], weights: Float64Array): void {
  for (const [k, [vector, re, im]] of moves.entries()) {
    for (let i = 0, at = 2 * stride * k; i < weights.length; i++, at++) {
      out[at] = weights[i] * (re * vector.re[i] - im * vector.im[i]);
      out[at + stride] = weights[i] * (re * vector.im[i] + im * vector.re[i]);
    }
  }
}
