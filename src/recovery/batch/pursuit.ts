import type { Planes } from '../../kernels/planes.js';
import {
  type FittedSource,
  type KernelDictionary,
  type PursuitResult,
  type PursuitRule,
  pursueSnapshots,
} from '../../kernels/pursuit.js';
import { type ComplexVector, powers } from '../../linalg/complex.js';
import { divided, multiple } from '../../linalg/entrywise.js';
import { positiveIndices } from '../../linalg/real.js';
import { medianAmong, smallest } from '../../linalg/statistics.js';

/** The best of N atoms takes about ln N noise variances from pure noise; this margin makes that a 2% accident. */
const THRESHOLD_MARGIN = 4;
const PENALTY_MARGIN = 1;
/** A sensor with less than this share of the median weight is predicted, but takes no part in the fit. */
const NEGLIGIBLE_WEIGHT = 3e-3;

/**
 * Fit each snapshot as diag(gains) times a few atoms. An atom is kept if it takes more from the residual than the
 * stated noise would explain, and more than the snapshot's own residual would: so no noise level need be known.
 */
export interface PursuitTask {
  /** A reading of exactly zero is absent. */
  readonly snapshots: Planes;
  readonly gains: ComplexVector;
  /** Each sensor's noise variance. Infinity leaves it out. */
  readonly noise: Float64Array;
  /** The quietest snapshots' noise as a share of `noise`. 0 if unknown. */
  readonly quietNoiseRatio: number;
  /** An atom must also explain this share of its snapshot, or it might only be mimicking an error in the gains. */
  readonly modelErrorShare?: number;
  /** Fit exactly one atom to every snapshot, however poorly. */
  readonly single?: boolean;
}

export interface SparseFit extends PursuitResult {
  /** |gain|^2 / noise, as the fit used them. */
  readonly weights: Float64Array;
}

/** A greedy sparse fit of many snapshots at once, in single precision. */
export interface BatchPursuit {
  readonly dictionary: KernelDictionary;
  /** Atoms that are searched. */
  readonly candidates: number;
  /** Complex degrees of freedom that one atom takes. */
  readonly atomCost: number;
  /** Nats that an atom after the first can win from echoes alone, under a task's `modelErrorShare`. */
  echoPenalty(modelErrorShare?: number): number;
  pursue(task: PursuitTask): SparseFit;
  atom(parameters: Float64Array): ComplexVector;
}

interface PursuitSetting extends Pick<PursuitRule, 'mostAtoms' | 'echoPenalty' | 'gram'> {
  readonly candidates: number;
  /** The weights to fit with, up to the factor `weightScale`. */
  readonly weights: Float64Array;
  readonly weightScale: number;
}

export function weightsOf({ gains, noise }: PursuitTask): Float64Array {
  const weights = divided(powers(gains), noise);
  const least = NEGLIGIBLE_WEIGHT * medianAmong(weights, positiveIndices(weights));
  return smallest(weights) < least ? weights.map((weight) => (weight < least ? 0 : weight)) : weights;
}

export function runPursuit(dictionary: KernelDictionary, task: PursuitTask, setting: PursuitSetting): SparseFit {
  const { weights, weightScale, echoPenalty, gram } = setting;
  const search = Math.log(setting.candidates);
  const result = pursueSnapshots(
    dictionary,
    task.snapshots,
    { gains: task.gains, weights },
    {
      threshold: ((search + THRESHOLD_MARGIN) * task.quietNoiseRatio) / weightScale,
      modelErrorShare: task.modelErrorShare ?? 0,
      penalty: search + PENALTY_MARGIN,
      leastAtoms: task.single ? 1 : 0,
      mostAtoms: task.single ? 1 : setting.mostAtoms,
      echoPenalty,
      gram,
    },
  );
  return { ...result, weights: multiple(weights, weightScale) };
}

export function strongestSource(sources: readonly FittedSource[]): FittedSource {
  return sources.reduce((best, source) =>
    source.re ** 2 + source.im ** 2 > best.re ** 2 + best.im ** 2 ? source : best,
  );
}
