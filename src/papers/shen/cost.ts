import { type ComplexMatrix, type ComplexVector, conjugate, squaredNorm } from '../../linalg/complex.js';
import { adjointOf, columnInners, timesColumns } from '../../linalg/dense.js';
import { addMultiple, plusMultiple, realInner } from '../../linalg/vectors.js';
import { type CalibrationProblem, gainsOf, logGainsOf } from './problem.js';
import { adjointProduct, type ProductPrecision } from './products.js';

/** The penalty is lambda times the sum of log(1 + epsilon |y|^2 / 2). */
export interface PenaltyWeights {
  readonly lambda: number;
  readonly epsilon: number;
}

/** (h, Y), or a direction (xi, Phi) there. */
export interface Iterate {
  readonly h: ComplexVector;
  readonly signals: ComplexMatrix;
}

/** A point, with what the derivatives there need. */
export interface CostTerms extends Iterate {
  readonly value: number;
  readonly gains: ComplexVector;
  /** A Y */
  readonly fields: ComplexMatrix;
  /** X A Y */
  readonly model: ComplexMatrix;
  /** X A Y - Z */
  readonly residual: ComplexMatrix;
}

/** The cost along a line, as a function of the step t. */
export interface CostAlongLine {
  /** (27) */
  readonly slope: number;
  /** (28) */
  readonly curvature: number;
  /** The terms of (28) that cannot be negative. */
  readonly convexCurvature: number;
  at(step: number): CostTerms;
}

/** (30) */
export function innerProduct(a: Iterate, b: Iterate): number {
  return realInner(a.h, b.h) + realInner(a.signals, b.signals);
}

/** g (15). Factors are multiplied up first, since a logarithm costs as much as many products. */
function sparsityMeasure({ re, im }: ComplexVector, epsilon: number): number {
  let total = 0;
  let product = 1;
  for (let i = 0; i < re.length; i++) {
    product *= 1 + 0.5 * epsilon * (re[i] * re[i] + im[i] * im[i]);
    if (product > 1e100) {
      total += Math.log(product);
      product = 1;
    }
  }
  return total + Math.log(product);
}

/** The slope of g along Phi, and its curvature as a convex part less a concave one. */
function sparsityDerivatives(
  { re, im }: ComplexVector,
  { re: phiRe, im: phiIm }: ComplexVector,
  epsilon: number,
): { slope: number; convex: number; concave: number } {
  let slope = 0;
  let convex = 0;
  let concave = 0;
  for (let i = 0; i < re.length; i++) {
    const weight = epsilon / (1 + 0.5 * epsilon * (re[i] * re[i] + im[i] * im[i]));
    const term = weight * (phiRe[i] * re[i] + phiIm[i] * im[i]);
    slope += term;
    convex += weight * (phiRe[i] * phiRe[i] + phiIm[i] * phiIm[i]);
    concave += term * term;
  }
  return { slope, convex, concave };
}

/** The cost (21) of Shen, Kleinsteuber, Bilen and Gribonval on gains of determinant one, with its derivatives. */
export class CalibrationCost {
  private readonly snapshots: ComplexMatrix;
  private readonly forward: (signals: ComplexMatrix) => ComplexMatrix;
  private readonly backward: (residual: ComplexMatrix) => ComplexMatrix;

  constructor(
    { dictionary, snapshots }: CalibrationProblem,
    private readonly weights: PenaltyWeights,
    precision?: ProductPrecision,
  ) {
    this.snapshots = snapshots;
    this.forward = adjointProduct(adjointOf(dictionary), precision);
    this.backward = adjointProduct(dictionary, precision);
  }

  evaluate({ h, signals }: Iterate, fields = this.forward(signals)): CostTerms {
    const gains = gainsOf(h);
    const model = timesColumns(fields, gains);
    const residual = plusMultiple(model, this.snapshots, -1);
    const value = squaredNorm(residual) / 2 + this.weights.lambda * sparsityMeasure(signals, this.weights.epsilon);
    return { h, signals, value, gains, fields, model, residual };
  }

  /** (23) to (25) */
  gradient({ signals, gains, model, residual }: CostTerms): Iterate {
    const diagonal = columnInners(model, residual);
    const lessLast = (values: Float64Array): Float64Array =>
      values.slice(0, -1).map((value) => value - values[values.length - 1]);
    const bySignals = this.backward(timesColumns(residual, conjugate(gains)));
    const { lambda, epsilon } = this.weights;
    const { re, im } = signals;
    for (let i = 0; i < re.length; i++) {
      const weight = (lambda * epsilon) / (1 + 0.5 * epsilon * (re[i] * re[i] + im[i] * im[i]));
      bySignals.re[i] += weight * re[i];
      bySignals.im[i] += weight * im[i];
    }
    return { h: { re: lessLast(diagonal.re), im: lessLast(diagonal.im) }, signals: bySignals };
  }

  /** One matrix product serves the derivatives and every step along the line. */
  line(from: CostTerms, direction: Iterate): CostAlongLine {
    const { lambda, epsilon } = this.weights;
    const omega = logGainsOf(direction.h);
    const fieldChange = this.forward(direction.signals);
    // The model's first derivative is Omega X A Y + X A Phi, and its second is Omega (the first + X A Phi).
    const bySignals = timesColumns(fieldChange, from.gains);
    const first = timesColumns(from.model, omega);
    addMultiple(first, bySignals, 1);
    addMultiple(bySignals, first, 1);
    const second = timesColumns(bySignals, omega);
    const sparsity = sparsityDerivatives(from.signals, direction.signals, epsilon);
    const convexCurvature = squaredNorm(first) + lambda * sparsity.convex;
    return {
      slope: realInner(first, from.residual) + lambda * sparsity.slope,
      curvature: convexCurvature + realInner(second, from.residual) - lambda * sparsity.concave,
      convexCurvature,
      at: (step) =>
        this.evaluate(
          { h: plusMultiple(from.h, direction.h, step), signals: plusMultiple(from.signals, direction.signals, step) },
          plusMultiple(from.fields, fieldChange, step),
        ),
    };
  }
}
