import { type ComplexVector, copyVector, squaredNorm, zeroVector } from '../../linalg/complex.js';
import { apply, applyAdjoint } from '../../linalg/dense.js';
import { type SolverOptions, type SolverResult, startBudget } from '../../linalg/solver.js';
import { addMultiple, scale, softThreshold, squaredDistance } from '../../linalg/vectors.js';
import type { Constraint } from './constraint.js';

const DEFAULT_ITERATIONS = 3000;
const TOLERANCE = 1e-12;
/** The primal step, as a share of a typical entry of the least-norm solution. */
const PRIMAL_STEP = 0.3;

/**
 * Minimises |x|_1 subject to A x = b, by Chambolle and Pock's primal-dual algorithm.
 * It works on the equivalent equations with orthonormal rows, so the matrix's conditioning does not slow it.
 */
export function primalDual(
  constraint: Constraint,
  snapshot: ComplexVector,
  options: SolverOptions<ComplexVector> = {},
): SolverResult<ComplexVector> {
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const { rows } = constraint;
  const target = constraint.target(snapshot);
  const power = squaredNorm(target);
  const estimate = applyAdjoint(rows, target);
  if (power === 0 || rows.rows === rows.columns) return { estimate, iterations: 0, stopReason: 'converged' };

  const primalStep = PRIMAL_STEP * Math.sqrt(power / rows.columns);
  // The product of the steps must stay below 1 / |Q|^2 = 1.
  const dualStep = 0.99 / primalStep;
  const dual = zeroVector(rows.rows);
  const misfit = zeroVector(rows.rows);
  const slope = zeroVector(rows.columns);
  const extrapolated = copyVector(estimate);
  for (let iterations = 0; ; ) {
    const stopReason = exhausted(iterations++);
    if (stopReason) return { estimate, iterations: iterations - 1, stopReason };
    addMultiple(apply(rows, extrapolated, misfit), target, -1);
    addMultiple(dual, misfit, dualStep);

    extrapolated.re.set(estimate.re);
    extrapolated.im.set(estimate.im);
    addMultiple(estimate, applyAdjoint(rows, dual, slope), -primalStep);
    softThreshold(estimate, primalStep);
    const change = squaredDistance(estimate, extrapolated);
    addMultiple(scale(extrapolated, -1), estimate, 2);

    options.observe?.(estimate, iterations);
    if (change + squaredNorm(misfit) < TOLERANCE ** 2 * power) return { estimate, iterations, stopReason: 'converged' };
  }
}
