import { fitWeighted } from '../linalg/cholesky.js';
import { angles, type ComplexVector, magnitudes, over } from '../linalg/complex.js';
import { combine, dot } from '../linalg/real.js';
import { indexSequence } from '../linalg/sequence.js';
import { quantile, range, sum, tabulate } from '../linalg/statistics.js';
import type { Model } from '../models/model.js';
import type { Measurement } from './measurement.js';

/** A chi-square of two degrees passes this once in 270,000 times. */
const STEP_SCORE = 25;
/** Scores are scaled by this quantile of them, which is 1.02 under the chi-square, so a 40% consensus suffices. */
const CONSENSUS = 0.4;
const TRIED_SUBSETS = 80;
/** Without a step the mean score is 2; past this one, least squares may have been misled. */
const PLAIN_SCORE = 4;

/** A measurement against the tracked gains, with the scale and ramp that neither can know taken out. */
export interface Comparison {
  /** log(measured / tracked), real and imaginary parts. */
  readonly amplitude: Float64Array;
  readonly phase: Float64Array;
  /** Sensors that moved far more than noise, drift and the others explain. */
  readonly stepped: readonly boolean[];
}

export interface Tracked {
  readonly gains: ComplexVector;
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
}

export function wrap(radians: number): number {
  return radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));
}

export function phaseGauge(model: Model): Float64Array[] {
  return [new Float64Array(model.sensors).fill(1), ...model.ambiguities];
}

/** The scale and ramp are fitted to the sensors that stayed put, so that one sensor's step never moves the others. */
export function compare(model: Model, measured: Measurement, tracked: Tracked): Comparison {
  const { sensors } = model;
  const basis = phaseGauge(model);
  const ratio = over(measured.gains, tracked.gains);
  const raw = { amplitude: magnitudes(ratio).map(Math.log), phase: angles(ratio) };
  const amplitudeWeights = tabulate(sensors, (i) => 1 / (measured.amplitudeVariance[i] + tracked.amplitudeVariance[i]));
  const phaseWeights = tabulate(sensors, (i) => 1 / (measured.phaseVariance[i] + tracked.phaseVariance[i]));
  const compared = range(sensors).filter((i) => amplitudeWeights[i] > 0);

  const refit = (from: Offsets, chosen: readonly number[]): Fit => {
    const [levelWeights, rampWeights] = [new Float64Array(sensors), new Float64Array(sensors)];
    for (const i of chosen) [levelWeights[i], rampWeights[i]] = [amplitudeWeights[i], phaseWeights[i]];
    const level = dot(levelWeights, from.amplitude) / sum(levelWeights) || 0;
    const ramp = combine(basis, fitWeighted(basis, from.phase, rampWeights), sensors);
    const amplitude = tabulate(sensors, (i) => from.amplitude[i] - level);
    const phase = tabulate(sensors, (i) => wrap(from.phase[i] - ramp[i]));
    const scores = tabulate(sensors, (i) => amplitude[i] ** 2 * amplitudeWeights[i] + phase[i] ** 2 * phaseWeights[i]);
    return {
      amplitude,
      phase,
      scores,
      usual: quantile(
        compared.map((i) => scores[i]),
        CONSENSUS,
      ),
    };
  };
  const isStep = ({ scores, usual }: Fit, i: number): boolean => scores[i] > STEP_SCORE * Math.max(1, usual);

  let fit = refit(raw, compared);
  const plain = sum(fit.scores) < PLAIN_SCORE * compared.length && Math.max(...fit.scores) < STEP_SCORE;
  // A few sensors cannot outvote the unknowns that are fitted to them.
  if (!plain && compared.length > basis.length + 1) {
    if (CONSENSUS * compared.length > basis.length) {
      const next = indexSequence();
      for (let trial = 0; trial < TRIED_SUBSETS; trial++) {
        const candidate = refit(
          raw,
          range(basis.length + 1).map(() => compared[next(compared.length)]),
        );
        if (candidate.usual < fit.usual) fit = candidate;
      }
    } else {
      const without = compared.map((left) =>
        refit(
          raw,
          compared.filter((i) => i !== left),
        ),
      );
      fit = without.reduce((best, candidate) => (candidate.usual < best.usual ? candidate : best), fit);
    }
    for (let round = 0; round < 3; round++)
      fit = refit(
        fit,
        compared.filter((i) => !isStep(fit, i)),
      );
  }
  return { amplitude: fit.amplitude, phase: fit.phase, stepped: range(sensors).map((i) => isStep(fit, i)) };
}

type Offsets = Pick<Comparison, 'amplitude' | 'phase'>;

interface Fit extends Offsets {
  readonly scores: Float64Array;
  readonly usual: number;
}

/** How many of the measured sensors moved by less than `change`, or than their measurement's error explains. */
export function agreement(
  measured: Measurement,
  { amplitude, phase }: Comparison,
  change: number,
): { agreeing: number; of: number } {
  const variances = measured.amplitudeVariance.map((variance, i) => variance + measured.phaseVariance[i]);
  const compared = range(variances.length).filter((i) => Number.isFinite(variances[i]));
  const agreeing = compared.filter((i) => amplitude[i] ** 2 + phase[i] ** 2 < Math.max(change ** 2, 5 * variances[i]));
  return { agreeing: agreeing.length, of: compared.length };
}
