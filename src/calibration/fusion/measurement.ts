import { type ComplexVector, magnitudes } from '../../linalg/complex.js';
import { median, quantile, range, tabulate } from '../../linalg/statistics.js';
import type { Readings } from '../evidence/readings.js';
import { fitRatios } from '../evidence/sparse/fit/batch-fit.js';
import type { NewtonResult } from '../evidence/sparse/fit/gauss-newton.js';
import type { SensorHealth } from '../types.js';

/** Noise alone gives a sensor's summed signal-to-noise ratio an exponential distribution of mean 1. */
export const DETECTABLE = 12;
/** A sensor is called dead only if its expected gain would have shown this many times more clearly. */
const DEAD_MARGIN = 4;
/** Noise this many times the median makes a sensor noisy; it is readmitted below the second figure. */
const NOISY = { from: 10, until: 5 };

/** What one batch alone says of the gains. */
export interface Measurement {
  readonly gains: ComplexVector;
  /** Of each log amplitude and each phase. Infinity where the batch says nothing. */
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
  readonly health: readonly SensorHealth[];
}

export interface Expectation {
  readonly gains: ComplexVector;
  readonly health: readonly SensorHealth[];
}

/** The health that shows without a fit. Digital silence on every channel is a quiet scene, and no fault. */
export function evidentHealth({ power, delivered }: Readings, former: readonly SensorHealth[]): SensorHealth[] {
  const silence = power.every((value) => value === 0);
  return former.map((health, i) => {
    if (delivered[i] === 0) return 'missing';
    if (power[i] === 0 && !silence) return 'dead';
    return health === 'missing' ? 'ok' : health;
  });
}

/** `directionVariance` is what errors that depend on direction add, before the fit inflates it. */
export function measure(
  readings: Readings,
  { solution, evaluation, information }: NewtonResult,
  directionVariance = 0,
  expected?: Expectation,
): Measurement {
  const { gains, noise } = solution;
  const sensors = noise.length;
  const sizes = magnitudes(gains);
  const heard = range(sensors).filter((i) => readings.power[i] > 0);
  const usualSize = median(heard.map((i) => sizes[i]));
  const [typical, best] = [0.5, 0.25].map((share) => ({
    raw: quantile(
      heard.map((i) => noise[i]),
      share,
    ),
    corrected: quantile(
      heard.map((i) => noise[i] / sizes[i] ** 2),
      share,
    ),
  }));
  const ratios = fitRatios(evaluation);
  const expectedSizes = expected ? magnitudes(expected.gains) : sizes;
  const clarity = (i: number, size: number): number => (evaluation.predictedPower[i] * size ** 2) / noise[i];

  const health = range(sensors).map((i): SensorHealth => {
    if (readings.power[i] === 0) return readings.delivered[i] === 0 ? 'missing' : 'dead';
    const expectedClarity = clarity(i, Math.max(usualSize, expectedSizes[i]));
    if (clarity(i, sizes[i]) < DETECTABLE && expectedClarity > DEAD_MARGIN * DETECTABLE) return 'dead';
    // Neither a weak sensor nor a strongly amplified one is noisy: it must stand out before and after correction.
    // One that is mostly misfit is held against the best quarter, in case half of the array is like it.
    const usual = ratios[i] < 1 ? best : typical;
    const excess = Math.min(noise[i] / usual.raw, noise[i] / sizes[i] ** 2 / usual.corrected);
    return excess > (expected?.health[i] === 'noisy' ? NOISY.until : NOISY.from) ? 'noisy' : 'ok';
  });
  const variances = (offset: number): Float64Array =>
    tabulate(sensors, (i) => {
      if (health[i] === 'dead' || health[i] === 'missing') return Number.POSITIVE_INFINITY;
      const inflation = information?.inflation[offset + i] ?? 1 / (1 - evaluation.leverage[i]);
      return inflation * (1 / (2 * clarity(i, sizes[i])) + directionVariance);
    });
  return { gains, amplitudeVariance: variances(0), phaseVariance: variances(sensors), health };
}

/** The measurement with some sensors marked noisy, and nothing said of their gains. */
export function withheld(measured: Measurement, sensors: readonly boolean[]): Measurement {
  const blank = (variances: Float64Array): Float64Array =>
    variances.map((variance, i) => (sensors[i] ? Number.POSITIVE_INFINITY : variance));
  return {
    gains: measured.gains,
    amplitudeVariance: blank(measured.amplitudeVariance),
    phaseVariance: blank(measured.phaseVariance),
    health: measured.health.map((health, i) => (sensors[i] ? 'noisy' : health)),
  };
}
