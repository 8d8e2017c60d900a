import { InputError } from '../../errors.js';
import {
  type ComplexMatrix,
  type ComplexVector,
  columnOf,
  conjugate,
  inner,
  onesVector,
  over,
  squaredNorm,
  times,
  zeroMatrix,
} from '../../linalg/complex.js';
import { adjointOf, applyAdjoint, columnInners, setRow, timesColumns } from '../../linalg/dense.js';
import { LeastSquares } from '../../linalg/least-squares.js';
import { type Budget, type SolverResult, type StopReason, startBudget } from '../../linalg/solver.js';
import { addMultiple, plusMultiple, softThreshold, squaredDistance } from '../../linalg/vectors.js';
import { createConstraint } from '../../recovery/l1/constraint.js';
import { type CalibrationProblem, checkProblem, type GainsAndSignals, gainsOf, parameterise } from './problem.js';
import { adjointProduct, type ProductPrecision } from './products.js';

const DEFAULT_ITERATIONS = 1000;
const TOLERANCE = 1e-6;
/** The soft threshold, as a share of a typical entry of the least-norm solution. */
const THRESHOLD = 0.5;

export interface ConvexOptions extends Budget {
  readonly precision?: ProductPrecision;
}

interface Feasible {
  /** The diagonal of D. */
  readonly corrections: ComplexVector;
  readonly signals: ComplexMatrix;
}

/** (A^+)^H: sensors x atoms. */
function pseudoInverseAdjoint(dictionary: ComplexMatrix): ComplexMatrix {
  const constraint = createConstraint(dictionary);
  const result = zeroMatrix(dictionary.rows, dictionary.columns);
  for (let i = 0; i < dictionary.rows; i++) {
    const unit = zeroMatrix(1, dictionary.rows);
    unit.re[i] = 1;
    setRow(result, i, conjugate(applyAdjoint(constraint.rows, constraint.target(unit))));
  }
  return result;
}

/** The function that gives the nearest signals with D z = A y for every snapshot, for some D of trace m. */
function createProjection(
  { dictionary, snapshots }: CalibrationProblem,
  precision?: ProductPrecision,
): (signals: ComplexMatrix) => Feasible {
  const sensors = dictionary.rows;
  const inverseAdjoint = pseudoInverseAdjoint(dictionary);
  const inverse = adjointOf(inverseAdjoint);
  // The squared distance is the sum of (D z - A v)^H W (D z - A v), with W = (A A^H)^-1: a quadratic in D.
  const weight = zeroMatrix(sensors, sensors);
  const normal = new LeastSquares();
  for (let j = 0; j < sensors; j++) {
    const column = applyAdjoint(inverse, columnOf(inverse, j));
    setRow(weight, j, conjugate(column));
    if (!normal.add(times(column, applyAdjoint(snapshots, columnOf(snapshots, j))))) {
      throw new InputError(`Sensor ${j} has no signal, so the convex program has no unique answer. Leave it out.`);
    }
  }
  const ones = onesVector(sensors);
  const traceDirection = normal.solve(ones).coefficients;
  const [traceRate] = inner(ones, traceDirection);
  const [forward, weigh, back] = [adjointOf(dictionary), weight, inverseAdjoint].map((matrix) =>
    adjointProduct(matrix, precision),
  );

  return (near) => {
    const fields = forward(near);
    const corrections = normal.solve(columnInners(snapshots, weigh(fields))).coefficients;
    const [re, im] = inner(ones, corrections);
    addMultiple(corrections, traceDirection, (sensors - re) / traceRate, -im / traceRate);
    const misfit = timesColumns(snapshots, corrections);
    addMultiple(misfit, fields, -1);
    const signals = back(misfit);
    addMultiple(signals, near, 1);
    return { corrections, signals };
  };
}

/**
 * The convex program (4), by ADMM: the least l1 norm of the signals with D z = A y and a fixed trace of D.
 * It makes no allowance for noise, and fails once phases spread over much more than half the circle.
 */
export function calibrateConvex(
  problem: CalibrationProblem,
  options: ConvexOptions = {},
): SolverResult<GainsAndSignals> {
  checkProblem(problem);
  const { dictionary, snapshots } = problem;
  if (dictionary.rows > dictionary.columns) {
    throw new InputError('The convex program needs a matrix with at least as many atoms as sensors.');
  }
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const project = createProjection(problem, options.precision);
  const dual = zeroMatrix(snapshots.rows, dictionary.columns);
  let feasible = project(dual);
  const power = squaredNorm(feasible.signals);
  const threshold = THRESHOLD * Math.sqrt(power / dual.re.length);

  let iterations = 0;
  let stopReason: StopReason | undefined = exhausted(iterations);
  while (!stopReason) {
    const before = feasible.signals;
    const sparse = plusMultiple(before, dual, -1);
    softThreshold(sparse, threshold);
    addMultiple(dual, sparse, 1);
    feasible = project(dual);
    addMultiple(dual, feasible.signals, -1);
    const change = squaredDistance(feasible.signals, sparse) + squaredDistance(feasible.signals, before);
    iterations++;
    stopReason = change < TOLERANCE ** 2 * power ? 'converged' : exhausted(iterations);
  }
  const { h, signals } = parameterise(over(onesVector(dictionary.rows), feasible.corrections), feasible.signals);
  return { estimate: { gains: gainsOf(h), signals }, iterations, stopReason };
}
