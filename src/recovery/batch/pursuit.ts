import { download, kernels, type Pointer, reserve, upload, view, withScratch } from '../../kernels/instance.js';
import { type Planes, planesOf, realPlanes } from '../../kernels/planes.js';
import { type ComplexVector, over } from '../../linalg/complex.js';
import { median, range, tabulate } from '../../linalg/statistics.js';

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

export interface FittedSource {
  /** A steering model's parameters, or a matrix's column index. */
  readonly parameters: Float64Array;
  readonly re: number;
  readonly im: number;
}

export interface SparseFit {
  /** For each snapshot: its atoms, its readings, then its energy and its residual's, in some common unit. */
  readonly summaries: Float32Array;
  /** The fitted waves at every sensor, before the gains. */
  readonly predictions: Planes;
  /** |gain|^2 / noise, as the fit used them. */
  readonly weights: Float64Array;
  sourcesOf(snapshot: number): FittedSource[];
}

export interface BatchPursuit {
  /** Atoms that are searched. */
  readonly candidates: number;
  /** Complex degrees of freedom that one atom takes. */
  readonly atomCost: number;
  /** Nats that an atom after the first can win from echoes alone, under a task's `modelErrorShare`. */
  echoPenalty(modelErrorShare?: number): number;
  pursue(task: PursuitTask): SparseFit;
  atom(parameters: Float64Array): ComplexVector;
  /**
   * For use within one `withScratch`, after `useWeights`. The function that it returns writes the real directions in
   * which a source can move the loaded snapshot, 2 `atomCost` of them. If `bounded`, a source cannot leave its region.
   */
  prepareMoves(bounded: boolean): (source: FittedSource, out: Pointer) => void;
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

/** Tells the kernels, until the scratch memory is freed, how to correct and weigh the snapshots that they load. */
export function useWeights(weights: Float64Array, gains: ComplexVector): void {
  const roots = weights.map(Math.sqrt);
  const corrections = over({ re: roots, im: new Float64Array(roots.length) }, gains);
  kernels.useSensors(roots.length, upload(planesOf([corrections], roots.length).values), upload(realPlanes([roots])));
}

export function runPursuit(task: PursuitTask, kernel: PursuitKernel): SparseFit {
  const { count, values } = task.snapshots;
  const { weightScale, parameterCount } = kernel;
  const slots = task.single ? 1 : kernel.mostAtoms;

  const search = Math.log(kernel.candidates);

  return withScratch(() => {
    const threshold = ((search + THRESHOLD_MARGIN) * task.quietNoiseRatio) / weightScale;
    useWeights(kernel.weights, task.gains);
    kernels.usePursuitRule(threshold, task.modelErrorShare ?? 0, search + PENALTY_MARGIN, task.single ? 1 : 0, slots);
    const outputs = [4 * count, count * slots * parameterCount, 2 * count * slots, values.length].map(reserve);
    kernel.run(upload(values), count, outputs[0], outputs[1], outputs[2], outputs[3]);

    const summaries = view(outputs[0], 4 * count).slice();
    const firstSlots = firstSlotsOf(summaries);
    const parameters = view(outputs[1], firstSlots[count] * parameterCount).slice();
    const amplitudes = view(outputs[2], 2 * firstSlots[count]).slice();
    const sourceAt = (slot: number): FittedSource => ({
      parameters: tabulate(parameterCount, (k) => parameters[slot * parameterCount + k]),
      re: amplitudes[2 * slot],
      im: amplitudes[2 * slot + 1],
    });
    return {
      summaries,
      predictions: { ...task.snapshots, values: download(outputs[3], values.length) },
      weights: kernel.weights.map((weight) => weight * weightScale),
      sourcesOf: (t) => range(summaries[4 * t]).map((k) => sourceAt(firstSlots[t] + k)),
    };
  });
}

/** The snapshots' sources lie one after another. This gives where each one's begin, and where they all end. */
function firstSlotsOf(summaries: Float32Array): Int32Array {
  const slots = new Int32Array(summaries.length / 4 + 1);
  for (let t = 1; t < slots.length; t++) slots[t] = slots[t - 1] + summaries[4 * t - 4];
  return slots;
}
