import type { ComplexVector } from '../linalg/complex.js';
import { kernels, type Pointer } from './instance.js';
import { download, downloadPlanes, reserve, upload, view, withScratch } from './memory.js';
import { type Planes, strideOf } from './planes.js';
import { type FittedSource, type KernelDictionary, type PursuitResult, useWaves, useWeights } from './pursuit.js';

export interface ProjectionTask {
  readonly dictionary: KernelDictionary;
  readonly snapshots: Planes;
  readonly fit: PursuitResult;
  readonly gains: ComplexVector;
  /** Of each sensor, and of each snapshot. */
  readonly weights: Float64Array;
  readonly snapshotWeights: Float64Array;
  /** The snapshots to sum over. */
  readonly chosen: readonly number[];
  /** Whether a source cannot leave its region. */
  readonly bounded: boolean;
}

/** With b a fitted snapshot, r its residual, and P the projector on its atoms and their slopes. */
export interface ProjectionSums<Absorbed> {
  /** The sum of diag(conj b) P diag(b), as a real matrix: amplitudes, then phases. */
  readonly absorbed: Absorbed;
  /** The sums of |b|^2, and of conj(b) (1 - P) r. */
  readonly signal: Float64Array;
  readonly score: ComplexVector;
}

/** The matrix by its entries, of the lower triangle only. */
export function sumProjections(task: ProjectionTask): ProjectionSums<(row: number, column: number) => number> {
  const { length: sensors, stride } = task.snapshots;
  const rowLength = strideOf(2 * stride, 16);
  return withScratch(() => {
    const matrix = upload(new Float32Array(2 * stride * rowLength));
    const sums = project(task, (first, end) => kernels.subtractOuterProducts(matrix, 4 * rowLength, first, end));
    const negated = download(matrix, 2 * stride * rowLength);
    const padded = (index: number): number => (index < sensors ? index : index - sensors + stride);
    return { ...sums, absorbed: (row, column) => -negated[padded(row) * rowLength + padded(column)] };
  });
}

/** The matrix as the sum of these vectors' outer products. */
export function listProjections(task: ProjectionTask): ProjectionSums<Float64Array[]> {
  const { length: sensors, stride } = task.snapshots;
  const absorbed: Float64Array[] = [];
  const sums = project(task, (first, end) => {
    for (let at = first; at < end; at += 8 * stride) {
      const vector = new Float64Array(2 * sensors);
      vector.set(view(at, sensors));
      vector.set(view(at + 4 * stride, sensors), sensors);
      absorbed.push(vector);
    }
  });
  return { ...sums, absorbed };
}

/** Gives `take` each snapshot's vectors. */
function project(
  task: ProjectionTask,
  take: (first: Pointer, end: Pointer) => void,
): Omit<ProjectionSums<never>, 'absorbed'> {
  const { dictionary, snapshots, fit, snapshotWeights } = task;
  const { length: sensors, stride } = snapshots;
  const vectorBytes = 8 * stride;
  const movesEach = 2 + (dictionary.kind === 'waves' ? dictionary.dimensions : 0);

  return withScratch(() => {
    // First, as predictions that must be made again would replace the weights.
    const [readings, waves] = [snapshots.values, fit.predictions.values].map(upload);
    useWeights(task.weights, task.gains);
    const writeMoves = prepareMoves(dictionary, stride, task.bounded);
    const sums = upload(new Float32Array(3 * stride));
    for (const t of task.chosen) {
      const sources = fit.sourcesOf(t);
      withScratch(() => {
        const moves = reserve(2 * stride * movesEach * sources.length);
        kernels.loadSnapshot(readings + t * vectorBytes);
        for (const [k, source] of sources.entries()) writeMoves(source, moves + k * movesEach * vectorBytes);
        const scale = Math.sqrt(snapshotWeights[t]);
        take(moves, kernels.projectMoves(moves, movesEach * sources.length, waves + t * vectorBytes, scale, sums));
      });
    }
    const [signal, re, im] = downloadPlanes(sums, 3, sensors);
    return { signal, score: { re, im } };
  });
}

/** The function that writes the real directions in which a source can move the loaded snapshot. */
function prepareMoves(
  dictionary: KernelDictionary,
  stride: number,
  bounded: boolean,
): (source: FittedSource, out: Pointer) => void {
  if (dictionary.kind === 'columns') {
    const atoms = upload(dictionary.atoms.values);
    return ({ parameters }, out) => kernels.writeAtomMoves(atoms + 8 * stride * parameters[0], out);
  }
  useWaves(dictionary);
  const [source, workspace] = [dictionary.dimensions + 2, 2 * stride].map(reserve);
  return ({ parameters, re, im }, out) => {
    view(source, dictionary.dimensions + 2).set([...parameters, re, im]);
    kernels.writeSourceMoves(source, workspace, bounded, out);
  };
}
