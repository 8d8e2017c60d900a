import { type ComplexVector, copyVector } from '../../linalg/complex.js';
import { type SolverOptions, type SolverResult, startBudget } from '../../linalg/solver.js';
import { largestPart } from '../../linalg/vectors.js';
import type { Constraint } from '../l1/constraint.js';
import { NullSpaceFilter } from './filter.js';

const DEFAULT_ITERATIONS = 3000;
const PROCESS_NOISE = 0.1;
/** r, the share of the best norm that each measurement asks to lose, starts at its largest. */
const LARGEST_REDUCTION = 0.1;
const SMALLEST_REDUCTION = 1e-12;
/** Every so many steps r doubles if they achieved this share of it, and halves if they did not. */
const REVIEW_STEPS = 10;
const ENOUGH_PROGRESS = 0.1;

/** A solution with fewer entries than equations is no accident: the filter has found the sparse one. */
function isSparse(x: ComplexVector, equations: number): boolean {
  const negligible = 1e-6 * largestPart(x);
  return x.re.filter((re, i) => Math.hypot(re, x.im[i]) > negligible).length < equations;
}

/**
 * Minimises |x|_1 subject to A x = b, by a variant of the null-space Kalman filter that converges.
 * The printed filter stalls because P and r both decay on a schedule. Here process noise holds P's trace, the
 * measurement is an exact (1 - r) times the best norm so far, and r follows the progress made.
 */
export function kalman(
  constraint: Constraint,
  snapshot: ComplexVector,
  options: SolverOptions<ComplexVector> = {},
): SolverResult<ComplexVector> {
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const filter = new NullSpaceFilter(constraint, snapshot);
  let estimate = copyVector(filter.estimate);
  let bestNorm = filter.norm;
  let reviewedNorm = bestNorm;
  let reduction = LARGEST_REDUCTION;
  let iterations = 0;
  while (reduction > SMALLEST_REDUCTION) {
    const stopReason = exhausted(iterations);
    if (stopReason) return { estimate, iterations, stopReason };
    if (!filter.update((1 - reduction) * bestNorm - filter.norm, 0)) {
      return { estimate: filter.estimate, iterations, stopReason: 'converged' };
    }
    filter.forget(PROCESS_NOISE);
    if (filter.norm < bestNorm) {
      bestNorm = filter.norm;
      estimate = copyVector(filter.estimate);
    }
    if (++iterations % REVIEW_STEPS === 0) {
      const progressed = reviewedNorm - bestNorm > ENOUGH_PROGRESS * reduction * reviewedNorm;
      reduction = progressed ? Math.min(2 * reduction, LARGEST_REDUCTION) : reduction / 2;
      reviewedNorm = bestNorm;
    }
    options.observe?.(estimate, iterations);
  }
  return { estimate, iterations, stopReason: isSparse(estimate, constraint.rows.rows) ? 'converged' : 'stalled' };
}
