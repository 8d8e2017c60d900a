import { InputError } from '../../errors.js';
import { checkAmount, checkFinite } from '../../linalg/checks.js';
import { type Budget, type SolverResult, type StopReason, startBudget } from '../../linalg/solver.js';
import { addMultiple, multipleOf, scale } from '../../linalg/vectors.js';
import {
  CalibrationCost,
  type CostAlongLine,
  type CostTerms,
  type Iterate,
  innerProduct,
  type PenaltyWeights,
} from './cost.js';
import { balancedMetric } from './preconditioner.js';
import { type CalibrationProblem, checkGains, checkProblem, type GainsAndSignals, parameterise } from './problem.js';
import type { ProductPrecision } from './products.js';

const DEFAULT_ITERATIONS = 1000;
const MOST_HALVINGS = 30;

export interface DescentOptions extends Budget, PenaltyWeights {
  /** `conjugate` if absent. */
  readonly direction?: 'conjugate' | 'steepest';
  /** The paper's inner product (30) if absent. `balanced` needs far fewer steps from a good start. */
  readonly metric?: 'euclidean' | 'balanced';
  /** It has converged when the gradient's norm is this share of the first one's; 1e-6 if absent. */
  readonly tolerance?: number;
  /** Steps between restarts; the paper's 2 (n k + m) - 3 if absent. */
  readonly restartPeriod?: number;
  readonly precision?: ProductPrecision;
}

/** The Newton step (26). Where the curvature is not positive its convex terms stand in, and a rise halves the step. */
export function newtonStep(line: CostAlongLine, value: number): CostTerms | undefined {
  let step = -line.slope / (line.curvature > 0 ? line.curvature : line.convexCurvature);
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++, step /= 2) {
    const next = line.at(step);
    if (next.value < value) return next;
  }
  return undefined;
}

/** The gradient G, and its image in the metric: the direction of steepest ascent. */
interface Slope {
  readonly gradient: Iterate;
  readonly ascent: Iterate;
}

/** gamma (29), with Liu and Storey's minus sign. */
export function liuStorey(direction: Iterate, previousGradient: Iterate, { gradient, ascent }: Slope): number {
  return (
    (innerProduct(ascent, previousGradient) - innerProduct(ascent, gradient)) /
    innerProduct(direction, previousGradient)
  );
}

function steepest({ ascent }: Slope): Iterate {
  return { h: multipleOf(ascent.h, -1), signals: multipleOf(ascent.signals, -1) };
}

/** Step 5, in place. It restarts instead if the result would not go downhill. */
function conjugated(direction: Iterate, previousGradient: Iterate, slope: Slope): Iterate {
  const gamma = liuStorey(direction, previousGradient, slope);
  addMultiple(scale(direction.h, gamma), slope.ascent.h, -1);
  addMultiple(scale(direction.signals, gamma), slope.ascent.signals, -1);
  return innerProduct(direction, slope.gradient) < 0 ? direction : steepest(slope);
}

function checkStart({ dictionary, snapshots }: CalibrationProblem, { gains, signals }: GainsAndSignals): void {
  checkGains(gains, dictionary.rows);
  checkFinite(signals, 'start');
  if (signals.rows === snapshots.rows && signals.columns === dictionary.columns) return;
  throw new InputError(`The start's signals must be ${snapshots.rows} snapshots x ${dictionary.columns} atoms.`);
}

/**
 * Algorithm 1 of Shen, Kleinsteuber, Bilen and Gribonval: conjugate gradients on the cost (21), over gains of
 * determinant one and sparse signals together. It finds a local minimum, so the start matters.
 */
export function calibrateByDescent(
  problem: CalibrationProblem,
  start: GainsAndSignals,
  options: DescentOptions,
): SolverResult<GainsAndSignals & { readonly cost: number }> {
  checkProblem(problem);
  checkStart(problem, start);
  checkAmount(options.lambda, 'lambda');
  checkAmount(options.epsilon, 'epsilon');
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const { tolerance = 1e-6, restartPeriod = 2 * (start.signals.re.length + problem.dictionary.rows) - 3 } = options;
  const cost = new CalibrationCost(problem, options, options.precision);
  let current = cost.evaluate(parameterise(start.gains, start.signals));
  const metric = options.metric === 'balanced' ? balancedMetric(problem.dictionary, current, options) : undefined;
  const slopeAt = (point: CostTerms): Slope => {
    const gradient = cost.gradient(point);
    return { gradient, ascent: metric?.(gradient) ?? gradient };
  };
  const steepness = ({ gradient, ascent }: Slope): number => innerProduct(gradient, ascent);

  let iterations = 0;
  const finish = (stopReason: StopReason): SolverResult<GainsAndSignals & { cost: number }> => ({
    estimate: { gains: current.gains, signals: current.signals, cost: current.value },
    iterations,
    stopReason,
  });
  let slope = slopeAt(current);
  let direction = steepest(slope);
  const flat = tolerance ** 2 * steepness(slope);
  while (steepness(slope) > flat) {
    const stopReason = exhausted(iterations);
    if (stopReason) return finish(stopReason);
    const next = newtonStep(cost.line(current, direction), current.value);
    if (!next) return finish('stalled');
    const previousGradient = slope.gradient;
    current = next;
    slope = slopeAt(current);
    const restart = ++iterations % restartPeriod === 0 || options.direction === 'steepest';
    direction = restart ? steepest(slope) : conjugated(direction, previousGradient, slope);
  }
  return finish('converged');
}
