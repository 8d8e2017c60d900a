import { checkAmount, checkCoefficients, checkSnapshot } from '../../linalg/checks.js';
import {
  type ComplexMatrix,
  type ComplexVector,
  columnOf,
  copyVector,
  inner,
  rowOf,
  squaredNorm,
  zeroMatrix,
} from '../../linalg/complex.js';
import { apply, applyAdjoint, selectRows, setRow } from '../../linalg/dense.js';
import { type Budget, type SolverResult, startBudget } from '../../linalg/solver.js';
import { range, sum } from '../../linalg/statistics.js';
import { addMultiple } from '../../linalg/vectors.js';
import { type DataTerm, squaredError } from './data-term.js';
import type { LinearisedDictionary } from './dictionary.js';
import { applyProximity } from './proximity.js';

const DEFAULT_ITERATIONS = 2000;
/** A step has settled when the cost falls by less than this share of the data term. */
const TOLERANCE = 1e-5;
/** The most steps on the support alone, which cost little, between two steps on every atom. */
const SUPPORT_STEPS = 50;
const STEP_GROWTH = 1.2;
const MOST_HALVINGS = 60;

export interface ForwardBackwardOptions extends Budget {
  /** The cost of an atom. */
  readonly lambda: number;
  /** The weight of the elastic-net term; 0 if absent. */
  readonly epsilon?: number;
  /** The squared error if absent. */
  readonly dataTerm?: DataTerm;
  /** One coefficient an atom, such as the l1 solution; zeros if absent. */
  readonly start?: ComplexVector;
}

export interface PerturbedFit {
  /** c, one for each atom. */
  readonly coefficients: ComplexVector;
  /** delta, for each atom whose coefficient is not zero. */
  readonly offsets: ReadonlyMap<number, readonly number[]>;
  /** The linearised model less the snapshot. */
  readonly residual: ComplexVector;
  /** The value of (12). */
  readonly cost: number;
}

/** Some of the atoms. Row n of `point` is (c, d) for atom n of them. */
interface Block {
  readonly adjoint: ComplexMatrix;
  readonly radii: ArrayLike<number>;
  point: ComplexMatrix;
}

function occupiedRows({ rows, columns, re, im }: ComplexMatrix): number[] {
  return range(rows).filter((n) => re[n * columns] !== 0 || im[n * columns] !== 0);
}

/** Iteration (13), with a step that needs no Lipschitz constant: it grows while Phi stays under its quadratic bound. */
class Descent {
  private readonly dataTerm: DataTerm;
  private step: number;
  residual: ComplexVector;
  misfit: number;

  constructor(
    private readonly snapshot: ComplexVector,
    private readonly options: ForwardBackwardOptions,
    whole: Block,
  ) {
    this.dataTerm = options.dataTerm ?? squaredError;
    this.residual = this.residualOf(whole.adjoint, whole.point);
    this.misfit = this.dataTerm.value(this.residual);
    this.step = 1 / (2 * squaredNorm(whole.adjoint));
  }

  /** Psi (9) */
  penalty(point: ComplexMatrix): number {
    const { lambda, epsilon = 0 } = this.options;
    const power = (n: number): number => point.re[n * point.columns] ** 2 + point.im[n * point.columns] ** 2;
    return sum(occupiedRows(point).map((n) => lambda + (epsilon / 2) * power(n)));
  }

  /** Takes one step, which never raises the cost, on a block that holds the support. Returns whether it has settled. */
  advance(block: Block): boolean {
    const [misfitBefore, penaltyBefore] = [this.misfit, this.penalty(block.point)];
    const gradient = apply(block.adjoint, this.dataTerm.gradient(this.residual));
    this.step *= STEP_GROWTH;
    let halvings = 0;
    for (; halvings < MOST_HALVINGS && !this.tryStep(block, gradient); halvings++) this.step /= 2;
    const fall = misfitBefore - this.misfit + (penaltyBefore - this.penalty(block.point));
    // While the step still grows, a longer one may yet carry an atom over the threshold.
    return fall <= TOLERANCE * misfitBefore && (halvings > 0 || squaredNorm(gradient) === 0);
  }

  private tryStep(block: Block, gradient: ComplexVector): boolean {
    const { lambda, epsilon = 0 } = this.options;
    const next = { ...block.point, ...copyVector(block.point) };
    const { re, im, columns } = next;
    addMultiple(next, gradient, -this.step);
    for (let n = 0, at = 0; n < next.rows; n++, at += columns) {
      // rho (16) cannot exceed the row's power, which settles most atoms.
      let power = 0;
      for (let i = at; i < at + columns; i++) power += re[i] * re[i] + im[i] * im[i];
      if (power < 2 * this.step * lambda) for (let i = at; i < at + columns; i++) re[i] = im[i] = 0;
      else applyProximity(rowOf(next, n), { lambda, epsilon, radius: block.radii[n] }, this.step);
    }
    const residual = this.residualOf(block.adjoint, next);
    const misfit = this.dataTerm.value(residual);
    const move = copyVector(next);
    addMultiple(move, block.point, -1);
    if (!(misfit <= this.misfit + inner(gradient, move)[0] + squaredNorm(move) / (2 * this.step))) return false;
    [block.point, this.residual, this.misfit] = [next, residual, misfit];
    return true;
  }

  private residualOf(adjoint: ComplexMatrix, point: ComplexVector): ComplexVector {
    const residual = applyAdjoint(adjoint, point);
    addMultiple(residual, this.snapshot, -1);
    return residual;
  }
}

function startingPoint({ radii, parameters }: LinearisedDictionary, start?: ComplexVector): ComplexMatrix {
  const point = zeroMatrix(radii.length, 1 + parameters);
  if (!start) return point;
  checkCoefficients(start, radii.length);
  for (let n = 0; n < point.rows; n++) {
    point.re[n * point.columns] = start.re[n];
    point.im[n * point.columns] = start.im[n];
  }
  return point;
}

/** delta = d / c, which is real. */
function offsetOf({ re, im }: ComplexVector): number[] {
  return range(re.length - 1).map((k) => (re[0] * re[k + 1] + im[0] * im[k + 1]) / (re[0] ** 2 + im[0] ** 2));
}

/** Minimises (12) of Chouzenoux, Pesquet and Florescu: few atoms, each free to move a little off its grid point. */
export function forwardBackward(
  dictionary: LinearisedDictionary,
  snapshot: ComplexVector,
  options: ForwardBackwardOptions,
): SolverResult<PerturbedFit> {
  checkSnapshot(snapshot, dictionary.adjoint.columns);
  checkAmount(options.lambda, 'lambda');
  checkAmount(options.epsilon ?? 0, 'epsilon');
  const exhausted = startBudget(options, DEFAULT_ITERATIONS);
  const whole: Block = { ...dictionary, point: startingPoint(dictionary, options.start) };
  const descent = new Descent(snapshot, options, whole);
  let iterations = 0;
  let stopReason = exhausted(iterations);
  const advance = (block: Block): boolean => {
    const settled = descent.advance(block);
    stopReason = exhausted(++iterations);
    return settled;
  };

  const width = 1 + dictionary.parameters;
  while (!stopReason) {
    const support = occupiedRows(whole.point);
    const block: Block = {
      adjoint: selectRows(
        whole.adjoint,
        support.flatMap((n) => range(width).map((k) => n * width + k)),
      ),
      radii: support.map((n) => whole.radii[n]),
      point: selectRows(whole.point, support),
    };
    let settled = support.length === 0;
    for (let steps = 0; steps < SUPPORT_STEPS && !settled && !stopReason; steps++) settled = advance(block);
    for (const [row, n] of support.entries()) setRow(whole.point, n, rowOf(block.point, row));
    if (!stopReason && advance(whole) && settled) stopReason = 'converged';
  }

  const estimate = {
    coefficients: columnOf(whole.point, 0),
    offsets: new Map(occupiedRows(whole.point).map((n) => [n, offsetOf(rowOf(whole.point, n))])),
    residual: descent.residual,
    cost: descent.misfit + descent.penalty(whole.point),
  };
  return { estimate, iterations, stopReason };
}
