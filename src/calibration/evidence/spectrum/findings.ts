import { DECIBELS_PER_NEPER, DEGREE, TURN } from '../../../linalg/angles.js';
import { fromPolar, scaled } from '../../../linalg/complex.js';
import { mean, range } from '../../../linalg/statistics.js';
import { type Failure, isFailure } from '../../checks/failure.js';
import { UNKNOWN_VARIANCE } from '../../fusion/gain-filter.js';
import type { PooledGains } from '../../fusion/observation.js';
import type { SensorResponse } from '../../types.js';
import type { Layout } from './layout.js';
import type { ResponseFit, ResponsePoint } from './response.js';

/** The curve's points: so many, evenly spaced in the square root of frequency, from the lowest bin to the highest. */
export const CURVE_POINTS = 16;

/** What the whole spectrum says of one band. Plain data, so that it can be sent to a worker. */
export type BandSpectrum = ((PooledGains & Pick<ResponsePoint, 'tiltVariance'>) | Failure) & {
  /** Whether the last sound that fitted was mostly reverberation. */
  readonly echoic?: boolean;
};

export function bandSpectrum(fit: ResponseFit | Failure, hertz: number): BandSpectrum {
  if (isFailure(fit)) return fit;
  const { polarities, delays, health, explained } = fit;
  const { levels, excess, tiltVariance, ...variances } = fit.at(hertz);
  const phases = excess.map((phase, i) => phase - TURN * hertz * delays[i]);
  const known = (values: Float64Array): Float64Array =>
    values.map((value, i) => (health[i] === 'dead' || health[i] === 'missing' ? Infinity : value));
  return {
    gains: scaled(fromPolar(phases, levels.map(Math.exp)), polarities),
    amplitudeVariance: known(variances.amplitudeVariance),
    phaseVariance: known(variances.phaseVariance),
    tiltVariance,
    health,
    explained,
  };
}

export function responsesFrom(fit: ResponseFit, { hertz }: Layout): SensorResponse[] {
  const [low, high] = [hertz[0], hertz[hertz.length - 1]].map(Math.sqrt);
  const frequenciesHz = range(CURVE_POINTS).map((k) =>
    Number(((low + (k * (high - low)) / (CURVE_POINTS - 1)) ** 2).toPrecision(4)),
  );
  const points = frequenciesHz.map(fit.at);
  return fit.health.map((health, i) => {
    const heard = health !== 'dead' && health !== 'missing';
    const column = (pick: (point: ResponsePoint) => number, unknown: number): number[] =>
      points.map((point) => (heard ? pick(point) : unknown));
    const unknown = Math.sqrt(UNKNOWN_VARIANCE);
    const levelDb = column(({ levels }) => DECIBELS_PER_NEPER * levels[i], 0);
    return {
      delaySeconds: heard ? fit.delays[i] : 0,
      delaySigmaSeconds: heard ? Math.sqrt(fit.delayVariances[i]) : 1 / frequenciesHz[0],
      polarity: heard && fit.polarities[i] < 0 ? -1 : 1,
      levelDb: mean(levelDb),

      curve: {
        frequenciesHz,
        levelDb,
        phaseDeg: column(({ excess }) => excess[i] / DEGREE, 0),
        levelSigmaDb: column(
          ({ amplitudeVariance }) => DECIBELS_PER_NEPER * Math.sqrt(amplitudeVariance[i]),
          DECIBELS_PER_NEPER * unknown,
        ),
        phaseSigmaDeg: column(({ phaseVariance }) => Math.sqrt(phaseVariance[i]) / DEGREE, unknown / DEGREE),
      },
    };
  });
}
