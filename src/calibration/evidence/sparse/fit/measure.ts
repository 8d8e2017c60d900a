import { magnitudes } from '../../../../linalg/complex.js';
import { tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { type Expectation, judgeHealth } from '../../../fusion/health.js';
import type { Measurement } from '../../../fusion/measurement.js';
import { gaugeOf } from '../../../gauge/gauge.js';
import { fitRatios } from './batch-fit.js';
import type { NewtonResult } from './estimator.js';

/** With the variances that noise alone gives. */
export function measure(
  model: Model,
  { solution, evaluation, information }: NewtonResult,
  expected?: Expectation,
): Measurement {
  const { gains, noise } = solution;
  const sensors = noise.length;
  const sizes = magnitudes(gains);
  const summedSnr = (i: number, size: number): number => (evaluation.predictedPower[i] * size ** 2) / noise[i];
  const { power, delivered } = evaluation.readings;
  const health = judgeHealth({ power, delivered, sizes, noise, fitRatios: fitRatios(evaluation), summedSnr }, expected);
  const variances = (offset: number): Float64Array =>
    tabulate(sensors, (i) => {
      if (health[i] === 'dead' || health[i] === 'missing') return Number.POSITIVE_INFINITY;
      const inflation = information?.inflation[offset + i] ?? 1 / (1 - evaluation.leverage[i]);
      return inflation / (2 * summedSnr(i, sizes[i]));
    });
  return { gains, amplitudeVariance: variances(0), phaseVariance: variances(sensors), health, gauge: gaugeOf(model) };
}
