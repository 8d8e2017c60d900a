import { InputError } from '../../errors.js';
import { type ComplexMatrix, type ComplexVector, squaredNorm } from '../../linalg/complex.js';
import { type Budget, mapEstimate, SharedBudget, type SolverResult } from '../../linalg/solver.js';
import { createPursuit } from '../greedy/on-grid.js';
import { kalmanAitken, kalmanPlain } from '../kalman/as-published.js';
import { kalman } from '../kalman/convergent.js';
import { createConstraint, RANK_TOLERANCE } from '../l1/constraint.js';
import { createLasso } from '../l1/lasso.js';
import { primalDual } from '../l1/primal-dual.js';
import { forwardBackwardForNoise } from '../off-grid/automatic.js';
import { fixedDictionary, type LinearisedDictionary } from '../off-grid/dictionary.js';
import type { RecoveryMethod } from './names.js';

/** The filter's covariance and null space each take about 16 n^2 bytes, and each step reads them. */
const MOST_KALMAN_ATOMS = 2048;
/** No reading is taken to be more exact than single precision. */
const LEAST_NOISE = 1e-14;

const EXACT_SOLVERS = { kalman, 'kalman-plain': kalmanPlain, 'kalman-aitken': kalmanAitken, 'primal-dual': primalDual };

export type CoefficientSolver = (snapshot: ComplexVector, budget: Budget) => SolverResult<ComplexVector>;

/** What the methods need to know besides the matrix. */
export interface MatrixTraits {
  /** Directions of the matrix weaker than this share of the strongest are not fitted exactly. */
  readonly cutoff: number;
  noiseVariance(snapshot: ComplexVector): number;
  /** For `off-grid`: the columns with their derivatives. */
  linearised(): LinearisedDictionary;
}

export function methodFits(method: RecoveryMethod, atoms: number): boolean {
  return !method.startsWith('kalman') || atoms <= MOST_KALMAN_ATOMS;
}

export function checkMethodFits(method: RecoveryMethod, atoms: number): void {
  if (methodFits(method, atoms)) return;
  throw new InputError(
    `The ${method} method takes at most ${MOST_KALMAN_ATOMS} atoms, and this model has ${atoms}. ` +
      'Use primal-dual, which solves the same problem, or pursuit.',
  );
}

/** Those of a plain matrix: its columns cannot move, and what a pursuit leaves is noise. */
function plainTraits(matrix: ComplexMatrix): MatrixTraits {
  const pursue = createPursuit(matrix);
  return {
    cutoff: RANK_TOLERANCE,
    noiseVariance: (snapshot) => pursue(snapshot).estimate.noiseVariance,
    linearised: () => fixedDictionary(matrix),
  };
}

/** A named method on one matrix, with everything that does not depend on the snapshot done once. */
export function createCoefficientSolver(
  matrix: ComplexMatrix,
  method: RecoveryMethod,
  traits: MatrixTraits = plainTraits(matrix),
): CoefficientSolver {
  if (method === 'pursuit') {
    const pursue = createPursuit(matrix);
    return (snapshot, budget) => mapEstimate(pursue(snapshot, budget), (fit) => fit.coefficients);
  }
  if (method === 'l1' || method === 'hard-threshold' || method === 'off-grid') {
    const lasso = createLasso(matrix);
    const dictionary = {
      l1: () => undefined,
      'hard-threshold': () => fixedDictionary(matrix),
      'off-grid': traits.linearised,
    }[method]();
    return (snapshot, budget) => {
      const shared = new SharedBudget(budget);
      const noiseVariance = Math.max(
        traits.noiseVariance(snapshot),
        (LEAST_NOISE * squaredNorm(snapshot)) / matrix.rows,
      );
      const start = shared.spend((left) => lasso.solveForNoise(snapshot, noiseVariance, left)).coefficients;
      if (!dictionary) return shared.result(start);
      const fit = shared.spend((left) =>
        forwardBackwardForNoise(dictionary, snapshot, { ...left, noiseVariance, start }),
      );
      return shared.result(fit.coefficients);
    };
  }
  const constraint = createConstraint(matrix, traits.cutoff);
  return (snapshot, budget) => EXACT_SOLVERS[method](constraint, snapshot, budget);
}
