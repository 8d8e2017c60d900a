import { listProjections, sumProjections } from '../../../../kernels/information.js';
import { zeros } from '../../../../linalg/allocation.js';
import type { ComplexVector } from '../../../../linalg/complex.js';
import { divided, multiplied, roots as rootsOf, where } from '../../../../linalg/entrywise.js';
import { dot, orthonormalise } from '../../../../linalg/real.js';
import { denseInverse, lowRankInverse } from '../../../../linalg/regularised-inverse.js';
import { clamp, mean, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Gauge } from '../../../gauge/gauge.js';
import type { BatchFit } from './batch-fit.js';

/** Multiply-adds to spend on one matrix; it is built from fewer snapshots when the array is large. */
const BUDGET = 4e9;
/** Past this mean inflation some pattern is weakly determined, and which one depends on the batch. */
export const WELL_CONDITIONED = 2.2;
const SNAPSHOTS = { least: 24, usual: 128, exact: 1024 };
/** On more sensors than this a fit absorbs little, so few snapshots will do, and K is never formed. */
const MANY_SENSORS = 256;

/**
 * The Fisher information on log amplitudes and phases is 2 D^1/2 K D^1/2. D, the diagonal of each sensor's weighted
 * signal power, comes fresh with every batch. K says what the sparse fit absorbs; it changes slowly, and is kept here.
 */
export interface Information {
  /** How much the fit inflates each log amplitude's variance, then each phase's: the diagonal of K's pseudo-inverse. */
  readonly inflation: Float64Array;
  /** False if the batch leaves some pattern free, as when groups of sensors never share a snapshot. */
  readonly determined: boolean;
  /**
   * The step in the phases from the snapshots that K was built on, with their residuals projected exactly: along a
   * faint pattern, what a fit's last Newton step leaves would swamp the rest.
   */
  exactPhaseStep(): Float64Array;
  /** How much that step's variance along a pattern of length 1 exceeds that of one sensor alone, and the latter. */
  inflationAlong(pattern: Float64Array): number;
  readonly sensorVariance: number;
  /** The Gauss-Newton step in the log gains. It has no part along a common scale or a pinned pattern. */
  step(evaluation: BatchFit): ComplexVector;
}

export interface InformationOptions {
  /** What to hold still. */
  readonly pinned: Gauge;
  /** Added to K's diagonal: it bounds the step along patterns that this batch says nothing of. */
  readonly ridge: number;
  /** Take no information from sources that press on the edge of their region. */
  readonly unbounded?: boolean;
}

/** Undefined if rounding swamps K, as it can when the batch leaves some pattern undetermined. */
export function buildInformation(
  pursuit: BatchPursuit,
  evaluation: BatchFit,
  { pinned, ridge, unbounded = false }: InformationOptions,
): Information | undefined {
  const sensors = evaluation.readings.snapshots.length;
  const size = 2 * sensors;
  const { absorbed, signal, score } = absorbedInformation(pursuit, evaluation, !unbounded);
  const roots = tabulate(size, (i) => Math.sqrt(signal[i % sensors]));
  const gauge = orthonormalise([
    tabulate(size, (i) => (i < sensors ? roots[i] : 0)),
    ...pinned.basis.map((pattern) => tabulate(size, (i) => (i < sensors ? 0 : roots[i] * pattern[i - sensors]))),
  ]);

  const regulariser = { size, gauge, ridge };
  const inverse = Array.isArray(absorbed)
    ? lowRankInverse(
        absorbed.map((column) => column.map((value, i) => roots[i] && value / roots[i])),
        regulariser,
      )
    : denseInverse((i, j) => roots[i] * roots[j] && absorbed(i, j) / (roots[i] * roots[j]), regulariser);
  if (!inverse) return undefined;
  const inflation = inverse.diagonal.map((value, i) => Math.max(0.05, value - sum(gauge.map((unit) => unit[i] ** 2))));
  return {
    inflation,
    // A free pattern adds 1 / ridge to the trace.
    determined: sum(inflation) < WELL_CONDITIONED * size + 0.3 / ridge,
    sensorVariance: 1 / (2 * mean(signal) * Math.max(...evaluation.fit.weights)),
    exactPhaseStep(): Float64Array {
      const solved = inverse.solve(
        tabulate(size, (i) => (i < sensors ? score.re[i] : score.im[i - sensors]) / roots[i] || 0),
      );
      return tabulate(sensors, (i) => (roots[i] > 0 ? solved[sensors + i] / roots[i] : 0));
    },
    inflationAlong(pattern): number {
      const probe = tabulate(size, (i) => (i < sensors || roots[i] === 0 ? 0 : pattern[i - sensors] / roots[i]));
      return dot(probe, inverse.solve(probe)) / dot(probe, probe);
    },
    step(current): ComplexVector {
      const scale = rootsOf(current.summedSnr);
      const { re, im } = current.diagonalStep;
      const right = zeros(size);
      right.set(multiplied(re, scale));
      right.set(multiplied(im, scale), sensors);
      const solved = inverse.solve(right);
      return {
        re: where(scale, divided(solved.subarray(0, sensors), scale), re),
        im: where(scale, divided(solved.subarray(sensors), scale), im),
      };
    },
  };
}

function absorbedInformation(
  { dictionary, atomCost }: BatchPursuit,
  { readings: { snapshots }, fit, solution, informative, snapshotWeights, meanAtoms }: BatchFit,
  bounded: boolean,
): ReturnType<typeof sumProjections | typeof listProjections> {
  const sensors = snapshots.length;
  const moves = meanAtoms * 2 * atomCost;
  const isLowRank = sensors > MANY_SENSORS && SNAPSHOTS.least * moves < sensors;
  const affordable = BUDGET / (2 * sensors ** 2 * moves);
  const count = isLowRank
    ? SNAPSHOTS.least
    : clamp(affordable, SNAPSHOTS.least, bounded ? SNAPSHOTS.usual : SNAPSHOTS.exact);
  const largest = Math.max(...fit.weights);
  return (isLowRank ? listProjections : sumProjections)({
    dictionary,
    snapshots,
    fit,
    gains: solution.gains,
    weights: fit.weights.map((weight) => weight / largest),
    snapshotWeights,
    chosen: subsample(informative, Math.floor(count)),
    bounded,
  });
}
