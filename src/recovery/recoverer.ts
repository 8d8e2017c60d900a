import { InputError } from '../errors.js';
import { checkLength } from '../linalg/checks.js';
import { type ComplexVector, zeroVector } from '../linalg/complex.js';
import { selectRows, timesRows } from '../linalg/dense.js';
import { type Budget, mapEstimate, type SolverResult } from '../linalg/solver.js';
import { largestPart, scale } from '../linalg/vectors.js';
import type { MatrixModel } from '../models/matrix.js';
import { createModel } from '../models/model.js';
import type { ModelSpec } from '../models/spec.js';
import type { SteeringModel } from '../models/steering.js';
import { factorFullRank } from './l1/constraint.js';
import { checkMethodFits, createCoefficientSolver } from './methods/matrix.js';
import { DEFAULT_RECOVERY_METHOD, RECOVERY_METHODS, type RecoveryMethod } from './methods/names.js';
import { createLocator } from './methods/steering.js';
import type { SourceRecoverer, Sources } from './sources.js';
import { type Weighting, weigh, weightingOf } from './weighting.js';

/** Weightings whose factorisations are kept. */
const KEPT_SOLVERS = 3;

/** Takes the usable readings divided by `unit`, so that no power overflows, and answers in the readings' own units. */
type Solver = (readings: ComplexVector, unit: number) => SolverResult<Sources>;

interface Recipe {
  nothing(): Sources;
  solverFor(weighting: Weighting): Solver | undefined;
}

function matrixRecipe({ matrix }: MatrixModel, method: RecoveryMethod, budget: Budget): Recipe {
  checkMethodFits(method, matrix.columns);
  factorFullRank(matrix);
  return {
    nothing: () => ({ type: 'coefficients', coefficients: zeroVector(matrix.columns) }),
    solverFor(weighting: Weighting): Solver | undefined {
      const rows = timesRows(selectRows(matrix, weighting.sensors), {
        re: Float64Array.from(weighting.weights),
        im: new Float64Array(weighting.weights.length),
      });
      if (largestPart(rows) === 0) return undefined;
      const solve = createCoefficientSolver(rows, method);
      return (readings, unit) =>
        mapEstimate(solve(readings, budget), (found) => ({ type: 'coefficients', coefficients: scale(found, unit) }));
    },
  };
}

function steeringRecipe(model: SteeringModel, method: RecoveryMethod, budget: Budget): Recipe {
  checkMethodFits(method, model.grid().points().length);
  const type = model.type === 'far-field' ? 'directions' : 'positions';
  return {
    nothing: () => ({ type, sources: [] }),
    solverFor(weighting: Weighting): Solver {
      const locate = createLocator(model, weighting, method);
      return (readings, unit) =>
        mapEstimate(locate(readings, budget), (found) => ({
          type,
          sources: found.map((source) => ({ ...source, power: source.power * unit ** 2 })),
        }));
    },
  };
}

/**
 * Recovers the sources in corrected snapshots, with no noise level, sparsity or weight to choose.
 * Throws an InputError for a matrix that is rank-deficient or not finite, or a model too large for the method.
 */
export function createSourceRecoverer(
  spec: ModelSpec,
  method: RecoveryMethod = DEFAULT_RECOVERY_METHOD,
  budget: Budget = {},
): SourceRecoverer {
  if (!RECOVERY_METHODS.includes(method)) {
    throw new InputError(`There is no recovery method "${method}". Choose one of ${RECOVERY_METHODS.join(', ')}.`);
  }
  const model = createModel(spec);
  const recipe = model.type === 'matrix' ? matrixRecipe(model, method, budget) : steeringRecipe(model, method, budget);

  // In the order of their last use.
  const solvers = new Map<string, Solver | undefined>();
  function solverFor(weighting: Weighting): Solver | undefined {
    const key = `${weighting.sensors} ${weighting.weights}`;
    const solver = solvers.get(key) ?? recipe.solverFor(weighting);
    solvers.delete(key);
    solvers.set(key, solver);
    if (solvers.size > KEPT_SOLVERS) solvers.delete([...solvers.keys()][0]);
    return solver;
  }

  return {
    recover(snapshot: ComplexVector, gains?: ComplexVector): SolverResult<Sources> {
      checkLength(snapshot, model.sensors);
      if (gains) checkLength(gains, model.sensors, 'gains');
      const weighting = weightingOf(snapshot, gains);
      const readings = weigh(snapshot, weighting);
      const unit = largestPart(readings);
      const solve = readings.re.length >= 2 && Number.isFinite(1 / unit) ? solverFor(weighting) : undefined;
      return (
        solve?.(scale(readings, 1 / unit), unit) ?? {
          estimate: recipe.nothing(),
          iterations: 0,
          stopReason: 'converged',
        }
      );
    },
  };
}
