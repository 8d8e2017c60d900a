import type { ComplexVector } from '../linalg/complex.js';
import type { Pointer } from './instance.js';
import { kernels } from './instance.js';
import { download, downloadDoubles, reserve, upload, view, withScratch } from './memory.js';
import type { Planes } from './planes.js';
import { strideOf } from './planes.js';
import type { FittedSource, KernelDictionary, PursuitResult } from './pursuit.js';
import { useWaves, useWeights } from './pursuit.js';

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
export interface ProjectionSums {
  /** Minus the sum of diag(conj b) P diag(b), as a real matrix: amplitudes, then phases. Lower triangle only. */
  absorbed(row: number, column: number): number;
  /** The sums of |b|^2, and of conj(b) (1 - P) r. */
  readonly signal: Float64Array;
  readonly score: ComplexVector;
}

export function sumProjections(task: ProjectionTask): ProjectionSums {
  const { dictionary, snapshots, fit, snapshotWeights } = task;
  const { length: sensors, stride } = snapshots;
  const rowLength = strideOf(2 * stride, 16);
  const vectorBytes = 8 * stride;
  const movesEach = 2 + (dictionary.kind === 'waves' ? dictionary.dimensions : 0);

  return withScratch(() => {
    useWeights(task.weights, task.gains);
    const writeMoves = prepareMoves(dictionary, stride, task.bounded);
    const [readings, waves] = [snapshots.values, fit.predictions.values].map(upload);
    const [matrix, sums] = [2 * stride * rowLength, 3 * stride].map((floats) => upload(new Float32Array(floats)));
    for (const t of task.chosen) {
      const sources = fit.sourcesOf(t);
      withScratch(() => {
        const moves = reserve(2 * stride * movesEach * sources.length);
        kernels.loadSnapshot(readings + t * vectorBytes);
        for (const [k, source] of sources.entries()) writeMoves(source, moves + k * movesEach * vectorBytes);
        const scale = Math.sqrt(snapshotWeights[t]);
        kernels.subtractProjection(
          matrix,
          4 * rowLength,
          moves,
          movesEach * sources.length,
          waves + t * vectorBytes,
          scale,
          sums,
        );
      });
    }
    const lower = download(matrix, 2 * stride * rowLength);
    const [signal, re, im] = [0, 1, 2].map((k) => downloadDoubles(sums + 4 * k * stride, sensors));
    const padded = (index: number): number => (index < sensors ? index : index - sensors + stride);
    return { absorbed: (row, column) => lower[padded(row) * rowLength + padded(column)], signal, score: { re, im } };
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
