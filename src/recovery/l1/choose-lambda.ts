import { type ComplexVector, squaredNorm } from '../../linalg/complex.js';
import type { Budget, SharedBudget, SolverResult } from '../../linalg/solver.js';

const DESCENT_FACTOR = 4;
/** The search ends when lambda is known to within this factor. */
const PRECISION = 1.25;

export interface LambdaSearch<Fit> {
  /** Large enough for a fit with no atoms. */
  readonly largest: number;
  /** Below this, noise would earn atoms. */
  readonly smallest: number;
  /** Tried first: the largest, if each fit starts the next; else the smallest, so that any budget leaves a fit. */
  readonly first: 'largest' | 'smallest';
  /** Of one reading. */
  readonly noiseVariance: number;
  /** `previous` is the fit for the lambda tried last. */
  solve(lambda: number, budget: Budget, previous?: Fit): SolverResult<Fit>;
}

/** The discrepancy principle: the fit for the largest lambda that leaves no more residual than the noise explains. */
export function chooseLambda<Fit extends { readonly residual: ComplexVector }>(
  search: LambdaSearch<Fit>,
  budget: SharedBudget,
): Fit & { readonly lambda: number } {
  let previous: Fit | undefined;
  const solve = (lambda: number): Fit & { lambda: number } => {
    previous = budget.spend((left) => search.solve(lambda, left, previous));
    return { ...previous, lambda };
  };
  const fits = ({ residual }: Fit): boolean => squaredNorm(residual) <= residual.re.length * search.noiseVariance;

  let best = solve(search[search.first]);
  let tooLarge = search.largest;
  while (!fits(best) && best.lambda > search.smallest && !budget.isSpent()) {
    tooLarge = best.lambda;
    best = solve(Math.max(search.smallest, tooLarge / DESCENT_FACTOR));
  }
  while (fits(best) && tooLarge > PRECISION * best.lambda && !budget.isSpent()) {
    const middle = solve(best.lambda * Math.sqrt(tooLarge / best.lambda));
    if (fits(middle)) best = middle;
    else tooLarge = middle.lambda;
  }
  return best;
}
