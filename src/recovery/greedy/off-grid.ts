import { checkSnapshot } from '../../linalg/checks.js';
import { type ComplexMatrix, type ComplexVector, squaredNorm } from '../../linalg/complex.js';
import { applyAdjoint } from '../../linalg/dense.js';
import { type Budget, type SolverResult, type StopReason, startBudget } from '../../linalg/solver.js';
import type { AtomFamily } from '../off-grid/dictionary.js';
import { MOST_FITTED, PathJudge } from '../significance.js';
import { bestMatch } from './on-grid.js';
import { type AtomFit, fitAtoms, pruneAtoms, refineAtoms } from './refine.js';

export interface OffGridPursuitOptions extends Budget {
  /** The grid points that atoms may start from; all, if absent. Given another method's support, this refines it. */
  readonly candidates?: readonly number[];
}

/**
 * Matching pursuit off the grid: it adds the best grid atom, moves all atoms to their least-squares optimum, and in
 * the end keeps those with more evidence than noise would give. `grid` is the family's `gridMatrix`.
 */
export function offGridPursuit(
  family: AtomFamily,
  grid: ComplexMatrix,
  snapshot: ComplexVector,
  options: OffGridPursuitOptions = {},
): SolverResult<AtomFit> {
  checkSnapshot(snapshot, grid.rows);
  const exhausted = startBudget(options, Number.POSITIVE_INFINITY);
  const { candidates } = options;
  // An atom of infinite length never matches.
  const squaredNorms = new Float64Array(grid.columns).fill(candidates ? Number.POSITIVE_INFINITY : 1);
  for (const candidate of candidates ?? []) squaredNorms[candidate] = 1;
  const mostAtoms = Math.floor((MOST_FITTED * grid.rows) / (1 + family.points[0].length / 2));

  const judge = new PathJudge(squaredNorm(snapshot), grid.columns);
  let fit = fitAtoms(family, snapshot, []);
  let best = fit;
  let iterations = 0;
  let stopReason: StopReason | undefined;
  while (iterations < mostAtoms && judge.isPromising()) {
    stopReason = exhausted(iterations);
    if (stopReason) break;
    const atom = bestMatch(applyAdjoint(grid, fit.residual), squaredNorms);
    if (atom < 0) break;
    if (candidates) squaredNorms[atom] = Number.POSITIVE_INFINITY;
    iterations++;
    fit = refineAtoms(family, snapshot, [...fit.points, family.points[atom]]);
    if (judge.record(fit.residualPower, fit.freedom)) best = fit;
  }
  return { estimate: pruneAtoms(family, snapshot, best), iterations, stopReason: stopReason ?? 'converged' };
}
