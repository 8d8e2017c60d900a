import { type ComplexMatrix, zeroMatrix } from '../../linalg/complex.js';
import { columnSquaredNorms, timesRows } from '../../linalg/dense.js';
import { dot } from '../../linalg/real.js';
import { sum, tabulate } from '../../linalg/statistics.js';
import type { CostTerms, Iterate, PenaltyWeights } from './cost.js';

/**
 * A preconditioner: it turns the gradient into that of a metric which weighs each log gain and each coefficient by
 * the cost's curvature at `start`. The paper's metric depends on the data's units, and through (19) it makes one
 * direction of h m times stiffer than the others.
 */
export function balancedMetric(
  dictionary: ComplexMatrix,
  start: CostTerms,
  { lambda, epsilon }: PenaltyWeights,
): (gradient: Iterate) => Iterate {
  const powers = columnSquaredNorms(start.model);
  const least = 1e-6 * sum(powers) || 1;
  const gainSteps = powers.map((power) => 1 / (power + least));
  const stiffness = columnSquaredNorms(timesRows(dictionary, start.gains));
  const { rows, columns, re, im } = start.signals;
  const signalSteps = tabulate(re.length, (i) => {
    const curvature = stiffness[i % columns] + (lambda * epsilon) / (1 + 0.5 * epsilon * (re[i] ** 2 + im[i] ** 2));
    return curvature > 0 ? 1 / curvature : 0;
  });

  // The scaled gradient by all m log gains, shifted to keep their sum at zero.
  const balance = (slopes: Float64Array): Float64Array => {
    const shift = dot(slopes, gainSteps) / sum(gainSteps);
    return slopes.map((slope, i) => (slope - shift) * gainSteps[i]);
  };
  return (gradient) => {
    const signals = zeroMatrix(rows, columns);
    for (let i = 0; i < signalSteps.length; i++) {
      signals.re[i] = gradient.signals.re[i] * signalSteps[i];
      signals.im[i] = gradient.signals.im[i] * signalSteps[i];
    }
    return { h: { re: balance(gradient.h.re), im: balance(gradient.h.im) }, signals };
  };
}
