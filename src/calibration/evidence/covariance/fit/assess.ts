// From a fit to a measurement: which sensors to believe, and how far.

import { magnitudes, powers, scaled, squaredNorm } from '../../../../linalg/complex.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { rowSums } from '../../../../linalg/pairs.js';
import { dot, positiveIndices } from '../../../../linalg/real.js';
import { median, sum } from '../../../../linalg/statistics.js';
import { leadingPairs } from '../../../../linalg/subspace.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { type Expectation, judgeHealth } from '../../../fusion/health.js';
import type { Measurement } from '../../../fusion/measurement.js';
import type { SensorHealth } from '../../../types.js';
import { hasKnownNoise, MANY_SENSORS, withoutSensors } from '../data/coherences.js';
import type { Layout } from '../layout.js';
import { type Errors, errorsOf } from './errors.js';
import { alternate, costOf, type Fit, modelOf, residualOf, sizeOf, targetOf } from './fit.js';
import { polish } from './information.js';
import { learnWeights, reweighted } from './weights.js';

/** Eigenvectors of the residual in which structure is sought. */
const STRUCTURE_RANK = 4;
const ROUNDS = 8;

export interface Assessed {
  /** Without the sensors that are dead, or do not fit. */
  readonly fit: Fit;
  readonly measurement: Measurement;
  readonly errors: Errors;
  /** The share of the sensors' correlations that the model explains. */
  readonly explained: number;
}

/** Undefined if the numbers break down. A large array that was solved `before` is spared Gauss-Newton, and new probes. */
export function assess(layout: Layout, start: Fit, expected?: Expectation, before?: Assessed): Assessed | undefined {
  const { health, left } = healthOf(layout, start, expected);
  const data = left.includes(true) ? withoutSensors(start.data, left) : start.data;
  const weights = multiplied(start.weights, data.counts.map(Math.sign));
  const [hidden, gauge] = [layout.hiddenBy(start.sky), layout.openTo(start.sky)];
  const earlier = data.pairs.sensors > MANY_SENSORS && !layout.model.spherical ? before?.errors.probed : undefined;
  const kept = { ...start, data, weights };
  const settled = earlier && data === start.data;
  const fit = settled ? start : reweighted(earlier ? alternate(kept, ROUNDS) : polish(kept, hidden), layout.bins);
  const errors = errorsOf(layout, fit, earlier);
  if (!errors) return undefined;
  const { amplitudeVariance, phaseVariance } = errors;
  const known = (i: number): boolean => Number.isFinite(phaseVariance[i]);
  const gains = scaled(fit.gains, data.power.map(Math.sqrt));
  // A gain that was not measured still has to be finite, and not zero.
  for (const i of health.keys()) if (!known(i)) [gains.re[i], gains.im[i]] = [1, 0];
  return {
    fit,
    errors,
    explained: Math.max(0, 1 - costOf(fit) / dot(fit.weights, powers(data.values))),
    measurement: {
      gains,
      amplitudeVariance,
      phaseVariance,
      gauge,
      health: health.map((state, i) => (state === 'ok' && !known(i) ? 'noisy' : state)),
    },
  };
}

/** The share of the correlations that is misfit. */
export function misfitShare(fit: Fit): number {
  const misfit = misfitOf(fit);
  return misfit / (misfit + dot(fit.weights, powers(modelOf(fit))));
}

/** Of a gain's logarithm, over the sensors that delivered any data. */
export function medianVariance({ amplitudeVariance, phaseVariance, health }: Measurement): number {
  const variances = phaseVariance.map((variance, i) => variance + amplitudeVariance[i]);
  const alive = variances.filter((_, i) => health[i] === 'ok' || health[i] === 'noisy');
  return alive.length >= THRESHOLDS.leastSensors ? median(alive) : Infinity;
}

/** `left` marks the sensors to leave out. One that is only noisy still counts, with its weight. */
function healthOf(layout: Layout, fit: Fit, expected?: Expectation): { health: SensorHealth[]; left: boolean[] } {
  const { data, gains, weights } = fit;
  const { excess } = learnWeights(fit, layout.bins);
  const model = modelOf(fit);
  const signal = rowSums(data.pairs, multiplied(weights, powers(model)));
  const misfit = rowSums(data.pairs, multiplied(weights, powers(residualOf(fit))));
  const sizes = magnitudes(scaled(gains, data.power.map(Math.sqrt)));
  const testable = excess.some((ratio) => ratio > THRESHOLDS.sensorExcess) ? varietyOf(fit) : 1;
  const misplacement = excess.map((ratio, i) =>
    ratio > THRESHOLDS.sensorExcess ? (misfit[i] * (1 - 1 / ratio)) / (testable * signal[i]) : 0,
  );
  const figures = {
    ...data,
    sizes,
    misplacement,
    noise: multiplied(data.power, excess),
    fitRatios: signal.map(() => 1),
    summedSnr: (i: number, size: number): number => signal[i] * (size / sizes[i]) ** 2 || 0,
  };
  const health = judgeHealth(
    figures,
    expected && { gains: scaled(gains, data.power.map(Math.sqrt)), health: expected.health },
  );
  return { health, left: health.map((state, i) => state === 'dead' || misplacement[i] > THRESHOLDS.sensorMisfit) };
}

/** The share of the sky's energy that no single source could hold. */
export function varietyOf(fit: Fit): number {
  const { sensors } = fit.data.pairs;
  const sky = scaled(fit.sky.values, targetOf(fit).weights.map(Math.sign));
  const [{ value }] = leadingPairs(sky, sensors, 1);
  return Math.max(1 / sensors, 1 - value ** 2 / (2 * squaredNorm(sky)));
}

/**
 * The part of a fit's cost that is not noise. If the noise is not known, it is what stands out from the residual's
 * eigenvalues: noise of variance v on m sensors reaches 2 sqrt(m v).
 */
export function misfitOf(fit: Fit): number {
  const { data, weights } = fit;
  const { numbers, parameters } = sizeOf(fit);
  const cost = costOf(fit);
  if (hasKnownNoise(data)) {
    const noise = sum(positiveIndices(weights).map((p) => weights[p] / data.counts[p]));
    return Math.max(0, cost / (1 - parameters / numbers) - noise);
  }
  const { sensors } = data.pairs;
  const whitened = scaled(residualOf(fit), weights.map(Math.sqrt));
  const edge = (4 * sensors * cost) / data.pairs.count;
  return sum(
    leadingPairs(whitened, sensors, STRUCTURE_RANK).map(({ value }) => (value ** 2 > edge ? value ** 2 / 2 : 0)),
  );
}
