import { checkAmount, checkCoefficients, checkMatrix, checkSnapshot } from '../../linalg/checks.js';
import { type ComplexMatrix, type ComplexVector, magnitudes, squaredNorm, zeroVector } from '../../linalg/complex.js';
import { adjointOf, apply, applyAdjoint, columnSquaredNorms } from '../../linalg/dense.js';
import { type Budget, SharedBudget, type SolverResult, startBudget } from '../../linalg/solver.js';
import { addMultiple, l1Norm, multipleOf, scale, softThreshold, squaredDistance } from '../../linalg/vectors.js';
import { chooseLambda, type LambdaSearch } from './choose-lambda.js';

const ITERATIONS_PER_LAMBDA = 1000;
/** Converged when no more than this share of lambda is left in the gradient mapping. */
const TOLERANCE = 0.01;
const SMALLEST_LAMBDA = 1e-12;

export interface LassoFit {
  readonly coefficients: ComplexVector;
  /** The model less the snapshot. */
  readonly residual: ComplexVector;
}

/** Minimisers of |A x - b|^2 + lambda |x|_1: the off-grid paper's l1 baseline, and its start. */
export interface Lasso {
  solve(snapshot: ComplexVector, lambda: number, budget?: Budget, start?: ComplexVector): SolverResult<LassoFit>;
  /** Chooses lambda so that the residual has the power of the noise. */
  solveForNoise(
    snapshot: ComplexVector,
    noiseVariance: number,
    budget?: Budget,
  ): SolverResult<LassoFit & { readonly lambda: number }>;
}

/** Accelerated soft thresholding, with a step found by halving, and momentum dropped whenever the cost would rise. */
export function createLasso(matrix: ComplexMatrix): Lasso {
  checkMatrix(matrix);
  // Stored by atom, so that zero coefficients cost nothing.
  const adjoint = adjointOf(matrix);
  const longestStep = 0.5 / columnSquaredNorms(matrix).reduce((a, b) => Math.max(a, b));

  const solve: Lasso['solve'] = (snapshot, lambda, budget = {}, start = zeroVector(matrix.columns)) => {
    checkSnapshot(snapshot, matrix.rows);
    checkCoefficients(start, matrix.columns);
    checkAmount(lambda, 'lambda');
    const exhausted = startBudget(budget, ITERATIONS_PER_LAMBDA);
    const fitOf = (coefficients: ComplexVector): LassoFit => {
      const residual = applyAdjoint(adjoint, coefficients);
      addMultiple(residual, snapshot, -1);
      return { coefficients, residual };
    };
    const costOf = (fit: LassoFit): number => squaredNorm(fit.residual) + lambda * l1Norm(fit.coefficients);
    let estimate = fitOf(start);
    let ahead = estimate;
    let step = longestStep;
    let run = 0;
    for (let iterations = 0; ; ) {
      const stopReason = exhausted(iterations);
      if (stopReason) return { estimate, iterations, stopReason };
      iterations++;
      const coefficients = scale(apply(adjoint, ahead.residual), -2 * step);
      addMultiple(coefficients, ahead.coefficients, 1);
      softThreshold(coefficients, step * lambda);
      const next = fitOf(coefficients);
      const moved = squaredDistance(coefficients, ahead.coefficients);
      if (moved <= (TOLERANCE * step * lambda) ** 2) return { estimate: next, iterations, stopReason: 'converged' };
      if (2 * step * squaredDistance(next.residual, ahead.residual) > moved) {
        step /= 2;
        continue;
      }
      run = costOf(next) > costOf(estimate) ? 0 : run + 1;
      const momentum = run / (run + 3);
      ahead = {
        coefficients: extrapolate(estimate.coefficients, coefficients, momentum),
        residual: extrapolate(estimate.residual, next.residual, momentum),
      };
      estimate = next;
    }
  };

  return {
    solve,
    solveForNoise(snapshot, noiseVariance, budget = {}) {
      checkSnapshot(snapshot, matrix.rows);
      checkAmount(noiseVariance, 'The noise variance');
      const shared = new SharedBudget(budget);
      const largest = 2 * magnitudes(apply(adjoint, snapshot)).reduce((a, b) => Math.max(a, b));
      const search: LambdaSearch<LassoFit> = {
        largest,
        smallest: SMALLEST_LAMBDA * largest,
        first: 'largest',
        noiseVariance,
        solve: (lambda, left, previous) => solve(snapshot, lambda, left, previous?.coefficients),
      };
      return shared.result(chooseLambda(search, shared));
    },
  };
}

function extrapolate(from: ComplexVector, to: ComplexVector, momentum: number): ComplexVector {
  const beyond = multipleOf(to, 1 + momentum);
  addMultiple(beyond, from, -momentum);
  return beyond;
}
