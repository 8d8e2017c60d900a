import { type ComplexVector, over } from '../../linalg/complex.js';
import { download, kernels, type Pointer, reserve, upload, withScratch } from '../../linalg/kernels.js';
import { type Planes, planesOf, realPlanes } from '../../linalg/planes.js';
import { median, tabulate } from '../../linalg/statistics.js';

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
  readonly floor: number;
  /** An atom must also explain this share of its snapshot, or it might only be mimicking an error in the gains. */
  readonly leastShare?: number;
  /** Fit exactly one atom to every snapshot, however poorly. */
  readonly single?: boolean;
}

export interface SnapshotFit {
  readonly atoms: number;
  readonly readings: number;
  /** Of the snapshot and of its residual, in noise variances. */
  readonly energy: number;
  readonly residual: number;
}

export interface FittedSource {
  /** A steering model's parameters, or a matrix's column index. */
  readonly parameters: Float64Array;
  readonly re: number;
  readonly im: number;
}

export interface SparseFit {
  readonly snapshots: readonly SnapshotFit[];
  /** The fitted waves at every sensor, before the gains. */
  readonly predictions: Planes;
  /** |gain|^2 / noise, as the fit used them. */
  readonly weights: Float64Array;
  sourcesOf(snapshot: number): FittedSource[];
}

export interface Pursuit {
  /** Atoms that are searched. */
  readonly candidates: number;
  /** Complex degrees of freedom that one atom takes. */
  readonly atomCost: number;
  /** Nats that an atom after the first can win from echoes alone, under a task's `leastShare`. */
  echoPenalty(leastShare?: number): number;
  pursue(task: PursuitTask): SparseFit;
  atom(parameters: Float64Array): ComplexVector;
  /** By the parameters that are free to move: not those held at a bound. */
  slopes(parameters: Float64Array): ComplexVector[];
}

export interface PursuitKernel {
  readonly candidates: number;
  readonly mostAtoms: number;
  readonly parameterCount: number;
  /** The weights to fit with, up to the factor `weightScale`. */
  readonly weights: Float64Array;
  readonly weightScale: number;
  run(snapshots: Pointer, count: number, ...outputs: [Pointer, Pointer, Pointer, Pointer]): void;
}

export function weightsOf({ gains, noise }: PursuitTask): Float64Array {
  const weights = tabulate(noise.length, (i) => (gains.re[i] ** 2 + gains.im[i] ** 2) / noise[i]);
  const least = NEGLIGIBLE_WEIGHT * median(weights.filter((weight) => weight > 0));
  return weights.map((weight) => (weight < least ? 0 : weight));
}

export function runPursuit(task: PursuitTask, kernel: PursuitKernel): SparseFit {
  const { count, length, values } = task.snapshots;
  const { weightScale, parameterCount } = kernel;
  const slots = task.single ? 1 : kernel.mostAtoms;
  const rootWeights = kernel.weights.map(Math.sqrt);
  const corrections = over({ re: rootWeights, im: new Float64Array(length) }, task.gains);
  const search = Math.log(kernel.candidates);

  const [summaries, parameters, amplitudes, predictions] = withScratch(() => {
    kernels.usePursuitTask(
      length,
      upload(planesOf([corrections], length).values),
      upload(realPlanes([rootWeights])),
      ((search + THRESHOLD_MARGIN) * task.floor) / weightScale,
      task.leastShare ?? 0,
      search + PENALTY_MARGIN,
      task.single ? 1 : 0,
      slots,
    );
    const sizes = [4 * count, count * slots * parameterCount, 2 * count * slots, values.length];
    const outputs = sizes.map(reserve);
    kernel.run(upload(values), count, outputs[0], outputs[1], outputs[2], outputs[3]);
    return outputs.map((pointer, k) => download(pointer, sizes[k]));
  });

  const snapshots: SnapshotFit[] = [];
  for (let at = 0; at < summaries.length; at += 4) {
    const [energy, residual] = [summaries[at + 2] * weightScale, summaries[at + 3] * weightScale];
    snapshots.push({ atoms: summaries[at], readings: summaries[at + 1], energy, residual });
  }
  return {
    snapshots,
    predictions: { ...task.snapshots, values: predictions },
    weights: kernel.weights.map((weight) => weight * weightScale),
    sourcesOf: (t) =>
      Array.from({ length: snapshots[t].atoms }, (_, k) => {
        const slot = t * slots + k;
        const own = parameters.subarray(slot * parameterCount, (slot + 1) * parameterCount);
        return { parameters: new Float64Array(own), re: amplitudes[2 * slot], im: amplitudes[2 * slot + 1] };
      }),
  };
}
