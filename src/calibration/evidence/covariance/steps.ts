import { quantile, range } from '../../../linalg/statistics.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import type { GainBelief } from '../../fusion/belief.js';
import type { Measurement } from '../../fusion/measurement.js';

/** Under the chi-square this quantile of the scores is about 1. Faster drift than expected raises it. */
const USUAL = 0.4;

/**
 * The sensors whose gains have jumped. A jump within a stretch blends two gains into a small one, whose logarithm is
 * vague, so the ratio's distance from 1 is tested too.
 */
export function steppedSensors(belief: GainBelief, measurement: Measurement): boolean[] {
  const { amplitude, phase, stepped } = belief.compare(measurement);
  const scores = range(phase.length).map((i) => {
    const size = Math.exp(amplitude[i]);
    const measured = size ** 2 * (measurement.amplitudeVariance[i] + measurement.phaseVariance[i]);
    const variance = measured + belief.amplitudeVariance[i] + belief.phaseVariance[i];
    return (2 * (size ** 2 - 2 * size * Math.cos(phase[i]) + 1)) / variance || 0;
  });
  const usual = Math.max(1, quantile(scores, USUAL));
  return scores.map((score, i) => stepped[i] || score > THRESHOLDS.stepScore * usual);
}
