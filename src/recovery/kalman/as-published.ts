import type { ComplexVector } from '../../linalg/complex.js';
import { type SolverOptions, type SolverResult, startBudget } from '../../linalg/solver.js';
import type { Constraint } from '../l1/constraint.js';
import { NullSpaceFilter } from './filter.js';

const DEFAULT_ITERATIONS = 3000;
/** The paper's epsilon, relative to the norm. */
const SMALLEST_CHANGE = 1e-12;

/** The paper gives no values for these. */
export interface PrintedKalmanOptions extends SolverOptions<ComplexVector> {
  /** r(0): the share of its norm that the first measurement asks the estimate to lose. 0.5 if absent. */
  readonly reduction?: number;
  /** r-hat: the share of r that is lost at each step. 0.01 if absent. */
  readonly decay?: number;
  /** R for each dimension of the null space, given P(0) = I. 100 if absent. */
  readonly measurementVariance?: number;
}

/** What the two algorithms differ in: the innovation at a given norm, and the factor on R. */
type Measure = (norm: number) => { innovation: number; noiseFactor: number };

function runFilter(
  filter: NullSpaceFilter,
  measure: Measure,
  options: PrintedKalmanOptions,
): SolverResult<ComplexVector> {
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const variance = (options.measurementVariance ?? 100) * filter.dimension;
  const { estimate } = filter;
  for (let iterations = 0; ; ) {
    const stopReason = exhausted(iterations);
    if (stopReason) return { estimate, iterations, stopReason };
    const before = filter.norm;
    const { innovation, noiseFactor } = measure(before);
    if (!filter.update(innovation, noiseFactor * variance)) return { estimate, iterations, stopReason: 'converged' };
    iterations++;
    options.observe?.(estimate, iterations);
    // The paper's own stop. It is met once r has decayed, wherever the estimate then is.
    if (Math.abs(filter.norm - before) < SMALLEST_CHANGE * before) {
      return { estimate, iterations, stopReason: 'stalled' };
    }
  }
}

/** Algorithm 1 of Hage, Heredia Conde and Loffeld. It usually stalls short of the minimum; `kalman` does not. */
export function kalmanPlain(
  constraint: Constraint,
  snapshot: ComplexVector,
  options: PrintedKalmanOptions = {},
): SolverResult<ComplexVector> {
  let { reduction = 0.5, decay = 0.01 } = options;
  const measure: Measure = (norm) => {
    reduction *= 1 - decay;
    return { innovation: -reduction * norm, noiseFactor: 1 };
  };
  return runFilter(new NullSpaceFilter(constraint, snapshot), measure, options);
}

/**
 * Aitken's delta-squared formula (7) on three terms. Where it is 0/0, or leaves their span, the middle term stands:
 * on a geometric sequence, such as Algorithm 1's, it would give 0 and stop the filter.
 */
export function guardedAitken(older: number, previous: number, latest: number): number {
  const limit = (latest * older - previous ** 2) / (latest - 2 * previous + older);
  return limit >= Math.min(older, previous, latest) && limit <= Math.max(older, previous, latest) ? limit : previous;
}

/** The extrapolation (10) of three norms with the relaxation factor (9), unless it gives no plausible norm. */
function relaxedNorm([older, previous, latest]: readonly number[]): number {
  const relaxation = (previous - older) / (2 * previous - older - latest);
  const norm = latest + relaxation * (latest - previous);
  return norm > latest / 2 && norm < 2 * latest ? norm : latest;
}

/**
 * Algorithm 2, the Aitken-accelerated filter, read so that both of the paper's remarks hold: r tends to zero, and
 * the innovation to a limit that is not zero. Steps then shrink with P alone, and the error falls as 1/k.
 */
export function kalmanAitken(
  constraint: Constraint,
  snapshot: ComplexVector,
  options: PrintedKalmanOptions = {},
): SolverResult<ComplexVector> {
  let { reduction = 0.5, decay = 0.01 } = options;
  const firstNorms: number[] = [];
  let older = { reduction, innovation: 0 };
  let previous = older;
  let step = 0;
  const measure: Measure = (norm) => {
    if (step <= 2) firstNorms.push(norm);
    // The predicted r is the previous one, as for the state and the covariance.
    if (step > 3) decay = guardedAitken(older.reduction, previous.reduction, reduction);
    reduction *= 1 - decay;
    let innovation = -reduction * (step === 2 ? relaxedNorm(firstNorms) : norm);
    if (step >= 3) innovation = guardedAitken(older.innovation, previous.innovation, innovation);
    [older, previous] = [previous, { reduction, innovation }];
    step++;
    // The noise is not additive: h = |x|_1 (1 + v), whose Jacobian by v is the norm, here in units of the first.
    return { innovation, noiseFactor: (norm / firstNorms[0]) ** 2 };
  };
  return runFilter(new NullSpaceFilter(constraint, snapshot), measure, options);
}
