import { checkMatrix, checkSnapshot } from '../../linalg/checks.js';
import {
  type ComplexMatrix,
  type ComplexVector,
  columnOf,
  copyVector,
  inner,
  squaredNorm,
  zeroVector,
} from '../../linalg/complex.js';
import { applyAdjoint, columnSquaredNorms } from '../../linalg/dense.js';
import { LeastSquares } from '../../linalg/least-squares.js';
import { type Budget, type SolverResult, type StopReason, startBudget } from '../../linalg/solver.js';
import { addMultiple } from '../../linalg/vectors.js';
import { evidenceNeeded, evidenceOf, MOST_FITTED, PathJudge, ROUNDING } from '../significance.js';

export interface PursuitFit {
  readonly coefficients: ComplexVector;
  /** Of one reading, judged from the residual. */
  readonly noiseVariance: number;
}

/** The atom that would explain most of a residual, given their inner products; -1 if none explains any. */
export function bestMatch(correlations: ComplexVector, squaredNorms: Float64Array): number {
  let atom = -1;
  let power = 0;
  for (let j = 0; j < squaredNorms.length; j++) {
    const explained = correlations.re[j] ** 2 + correlations.im[j] ** 2;
    if (explained > power * squaredNorms[j]) {
      atom = j;
      power = explained / squaredNorms[j];
    }
  }
  return atom;
}

/** Least squares on a support, after dropping one by one the atoms that the others have made needless. */
function fitPruned(matrix: ComplexMatrix, snapshot: ComplexVector, support: readonly number[]): PursuitFit {
  const fit = new LeastSquares();
  const atoms = support.filter((atom) => fit.add(columnOf(matrix, atom)));
  const { coefficients, residual } = fit.solve(snapshot);
  const left = squaredNorm(residual) + ROUNDING * squaredNorm(snapshot);
  const freedom = matrix.rows - atoms.length;
  const losses = fit.variances().map((variance, i) => (coefficients.re[i] ** 2 + coefficients.im[i] ** 2) / variance);
  const least = Math.min(...losses);
  if (atoms.length > 0 && evidenceOf(left + least, left, freedom) < evidenceNeeded(matrix.columns)) {
    return fitPruned(matrix, snapshot, atoms.toSpliced(losses.indexOf(least), 1));
  }
  const spread = zeroVector(matrix.columns);
  for (const [i, atom] of atoms.entries()) {
    spread.re[atom] = coefficients.re[i];
    spread.im[atom] = coefficients.im[i];
  }
  return { coefficients: spread, noiseVariance: left / freedom };
}

/**
 * Orthogonal matching pursuit that needs no sparsity or noise level. It adds atoms greedily, keeps the stretch of
 * that path whose evidence most exceeds what noise would give, and refits by least squares.
 */
export function createPursuit(
  matrix: ComplexMatrix,
): (snapshot: ComplexVector, budget?: Budget) => SolverResult<PursuitFit> {
  checkMatrix(matrix);
  const squaredNorms = columnSquaredNorms(matrix);
  const correlations = zeroVector(matrix.columns);
  const mostAtoms = Math.min(matrix.columns, Math.floor(MOST_FITTED * matrix.rows));

  return (snapshot, budget = {}) => {
    checkSnapshot(snapshot, matrix.rows);
    const exhausted = startBudget(budget, Number.POSITIVE_INFINITY);
    const fit = new LeastSquares();
    const residual = copyVector(snapshot);
    const judge = new PathJudge(squaredNorm(snapshot), matrix.columns);
    const path: number[] = [];
    let kept = 0;
    let stopReason: StopReason | undefined;
    while (path.length < mostAtoms && judge.isPromising()) {
      stopReason = exhausted(path.length);
      if (stopReason) break;
      const atom = bestMatch(applyAdjoint(matrix, residual, correlations), squaredNorms);
      const direction = atom < 0 ? undefined : fit.add(columnOf(matrix, atom));
      if (!direction) break;
      path.push(atom);
      const [re, im] = inner(direction, residual);
      addMultiple(residual, direction, -re, -im);
      if (judge.record(squaredNorm(residual), matrix.rows - path.length)) kept = path.length;
    }
    const estimate = fitPruned(matrix, snapshot, path.slice(0, kept));
    return { estimate, iterations: path.length, stopReason: stopReason ?? 'converged' };
  };
}
