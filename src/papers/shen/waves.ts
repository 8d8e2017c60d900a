import {
  angles,
  type ComplexVector,
  conjugate,
  fromPolar,
  magnitudes,
  over,
  times,
  zeroMatrix,
  zeroVector,
} from '../../linalg/complex.js';
import { adjointOf, selectRows, setRow } from '../../linalg/dense.js';
import type { SolverResult } from '../../linalg/solver.js';
import { range } from '../../linalg/statistics.js';
import { addMultiple } from '../../linalg/vectors.js';
import { type BatchDescent, descendOnBatch } from './batch.js';

/** A part's dictionary grows with its snapshots, so its work grows as their square. */
const PART_SNAPSHOTS = 128;

export interface WaveDescent extends Pick<BatchDescent, 'snapshots' | 'gains' | 'noiseVariance' | 'direction'> {
  /** The atoms of the sources that a search off the grid found in a snapshot. */
  atomsOf(snapshot: number): ComplexVector[];
}

/**
 * `descendOnBatch` for plane or spherical waves. The dictionary is made of the snapshots' own sources.
 * On a fixed grid the gains would bend into a taper, since that makes off-grid sources sparser.
 */
export function descendOnWaves(batch: WaveDescent): SolverResult<ComplexVector> {
  const parts = Math.ceil(batch.snapshots.rows / PART_SNAPSHOTS);
  const results = range(parts).flatMap((part) => {
    const rows = range(batch.snapshots.rows).filter((t) => t % parts === part);
    const atoms = rows.flatMap((t) => batch.atomsOf(t));
    if (atoms.length === 0) return [];
    const adjoint = zeroMatrix(atoms.length, batch.snapshots.columns);
    for (const [k, atom] of atoms.entries()) setRow(adjoint, k, conjugate(atom));
    return descendOnBatch({ ...batch, snapshots: selectRows(batch.snapshots, rows), dictionary: adjointOf(adjoint) });
  });

  const meanLogChange = zeroVector(batch.snapshots.columns);
  for (const { estimate } of results) {
    const change = over(estimate, batch.gains);
    addMultiple(meanLogChange, { re: magnitudes(change).map(Math.log), im: angles(change) }, 1 / results.length);
  }
  const unfinished = results.find(({ stopReason }) => stopReason !== 'converged');
  return {
    estimate: times(batch.gains, fromPolar(meanLogChange.im, meanLogChange.re.map(Math.exp))),
    iterations: Math.max(0, ...results.map(({ iterations }) => iterations)),
    stopReason: results.length === 0 ? 'stalled' : (unfinished?.stopReason ?? 'converged'),
  };
}
