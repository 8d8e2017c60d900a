import type { ComplexVector } from '../linalg/complex.js';
import { range } from '../linalg/statistics.js';
import { kernels } from './instance.js';
import {
  download,
  downloadDoubles,
  downloadPlanes,
  reserve,
  upload,
  uploadPlanes,
  view,
  withScratch,
} from './memory.js';
import type { Planes } from './planes.js';
import type { FitSummaries } from './pursuit.js';

/** Nats against chance of a fit with `freedom` complex unknowns that leaves this share of so many readings' energy. */
export function fitEvidence(readings: number, freedom: number, residualShare: number): number {
  return kernels.fitEvidence(readings, freedom, residualShare);
}

/** See wasm/fit/snapshot-weights.ts. */
export interface ScoringRule {
  readonly atomCost: number;
  readonly candidates: number;
  readonly echoPenalty: number;
  readonly evenness: number;
  readonly modelErrorShare: number;
  readonly single: boolean;
}

export interface SnapshotScores {
  /** Nats by which each snapshot's fit beats chance, or 0; and their sum. */
  readonly snapshotEvidence: Float64Array;
  readonly evidence: number;
  /** Each snapshot's say in the gains, and in the noise. */
  readonly gainWeights: Float64Array;
  readonly noiseWeights: Float64Array;
  readonly meanAtoms: number;
  /** The share of the batch's weighted power that the fit explains. */
  readonly explained: number;
  /** The quiet snapshots' noise over the usual one. */
  readonly quietNoiseRatio: number;
}

export function scoreSnapshots(
  { atomCounts, readingCounts, energies, residuals }: FitSummaries,
  rule: ScoringRule,
): SnapshotScores {
  const { atomCost, candidates, echoPenalty, evenness, modelErrorShare, single } = rule;
  const count = energies.length;
  return withScratch(() => {
    kernels.useSummaries(uploadPlanes(atomCounts, readingCounts, energies, residuals), count);
    const [evidence, gainWeights, noiseWeights, out] = [count, count, count, 4].map(reserve);
    kernels.scoreSnapshots(count, atomCost, candidates, echoPenalty, evenness, modelErrorShare, evidence);
    kernels.weighSnapshots(evidence, count, atomCost, modelErrorShare, single, gainWeights, noiseWeights, out);
    const totals = view(out, 4);
    return {
      snapshotEvidence: downloadDoubles(evidence, count),
      gainWeights: downloadDoubles(gainWeights, count),
      noiseWeights: downloadDoubles(noiseWeights, count),
      evidence: totals[0],
      meanAtoms: totals[1],
      explained: totals[2],
      quietNoiseRatio: totals[3],
    };
  });
}

/** Weighted sums over each sensor's readings, with p a prediction and r = reading - gain p. */
export interface SensorSums {
  /** Of |p|^2, of conj(p) r, and of |r|^2. */
  readonly predictedPower: Float64Array;
  readonly score: ComplexVector;
  readonly residualEnergy: Float64Array;
  readonly counts: Float64Array;
  /** The snapshots with their outliers zeroed, if any were sought and found. */
  readonly cleaned?: Planes;
}

/** An outlier's residual is `outlierOctaves` above its sensor's usual one and its snapshot's. */
export function sumOverSnapshots(
  snapshots: Planes,
  predicted: Planes,
  gains: ComplexVector,
  { gainWeights, noiseWeights }: Pick<SnapshotScores, 'gainWeights' | 'noiseWeights'>,
  outlierOctaves?: number,
): SensorSums {
  const { count, length, stride } = snapshots;
  const floats = 2 * stride * count;
  const plane = 4 * stride;
  return withScratch(() => {
    const [residuals, sums, levels] = [floats, 5 * stride, 2 * stride].map(reserve);
    const readings = upload(snapshots.values);
    kernels.sumResiduals(
      readings,
      upload(predicted.values),
      uploadPlanes(gains.re, gains.im),
      upload(gainWeights),
      upload(noiseWeights),
      count,
      plane,
      residuals,
      sums,
    );
    let cleaned: Planes | undefined;
    if (outlierOctaves !== undefined && kernels.columnLevels(residuals, count, plane, levels) > outlierOctaves) {
      if (kernels.maskOutliers(residuals, readings, count, plane, levels, outlierOctaves) > 0)
        cleaned = { ...snapshots, values: download(readings, floats) };
    }
    const [predictedPower, re, im, residualEnergy, counts] = downloadPlanes(sums, 5, length);
    return { predictedPower, score: { re, im }, residualEnergy, counts, cleaned };
  });
}

/** For each sensor, over the end of a batch: the squared relative change of gain that fits, and the waves' power. */
export interface Tail {
  readonly changes: Float64Array;
  readonly powers: Float64Array;
}

/** The tails of 1, 2, 4 ... snapshots, up to `longest`. See wasm/fit/tails.ts. */
export function sumTails(snapshots: Planes, predicted: Planes, gains: ComplexVector, longest: number): Tail[] {
  if (longest < 1) return [];
  const { length, stride } = snapshots;
  const tails = 1 + Math.floor(Math.log2(longest));
  const count = 2 ** (tails - 1);
  const sums = withScratch(() => {
    const [readings, predictions] = [snapshots, predicted].map(({ values }) =>
      upload(values.subarray(-2 * stride * count)),
    );
    const out = reserve(2 * stride * tails);
    kernels.sumTails(readings, predictions, uploadPlanes(gains.re, gains.im), count, 4 * stride, out);
    return downloadPlanes(out, 2 * tails, length);
  });
  return range(tails).map((k) => ({ changes: sums[2 * k], powers: sums[2 * k + 1] }));
}
