import { checkAmount, checkSnapshot } from '../../linalg/checks.js';
import { type ComplexVector, squaredNorm } from '../../linalg/complex.js';
import { SharedBudget, type SolverResult } from '../../linalg/solver.js';
import { multipleOf } from '../../linalg/vectors.js';
import { chooseLambda, type LambdaSearch } from '../l1/choose-lambda.js';
import { ROUNDING } from '../significance.js';
import { squaredError } from './data-term.js';
import type { LinearisedDictionary } from './dictionary.js';
import { type ForwardBackwardOptions, forwardBackward, type PerturbedFit } from './forward-backward.js';

export interface AutomaticOptions extends Omit<ForwardBackwardOptions, 'lambda'> {
  /** Of one reading. */
  readonly noiseVariance: number;
}

/**
 * Forward-backward with lambda chosen from the noise level, always from the same start, as in the paper.
 * On a `fixedDictionary` it is the paper's other baseline, iterative hard thresholding.
 */
export function forwardBackwardForNoise(
  dictionary: LinearisedDictionary,
  snapshot: ComplexVector,
  options: AutomaticOptions,
): SolverResult<PerturbedFit & { readonly lambda: number }> {
  const { noiseVariance, dataTerm = squaredError } = options;
  checkSnapshot(snapshot, dictionary.adjoint.columns);
  checkAmount(noiseVariance, 'The noise variance');
  const shared = new SharedBudget(options);
  // An atom that costs more than the whole misfit is never worth having; one that costs less than the noise always is.
  const largest = dataTerm.value(multipleOf(snapshot, -1));
  const search: LambdaSearch<PerturbedFit> = {
    largest,
    smallest: largest * Math.max(ROUNDING, noiseVariance / (squaredNorm(snapshot) || 1)),
    first: 'smallest',
    noiseVariance,
    solve: (lambda, left) => forwardBackward(dictionary, snapshot, { ...options, ...left, lambda }),
  };
  return shared.result(chooseLambda(search, shared));
}
