import { DECIBELS_PER_NEPER, DEGREE, TURN } from '../../../linalg/angles.js';
import { fromPolar, scaled } from '../../../linalg/complex.js';
import { interpolate, largest, mean, range } from '../../../linalg/statistics.js';
import { type Failure, isFailure } from '../../checks/failure.js';
import { UNKNOWN_VARIANCE } from '../../fusion/gain-filter.js';
import { hasSignal } from '../../fusion/health.js';
import type { PooledGains } from '../../fusion/observation.js';
import type { SensorResponse } from '../../types.js';
import type { Layout } from './layout.js';
import type { ResponseFit, ResponsePoint } from './response.js';

/** A curve has from so few points to so many. */
export const CURVE_POINTS = { least: 16, most: 48 };
/** They are chosen from frequencies that rise by this factor, or by this share of the top, from this share of the lowest bin's. */
const TRIED = { factor: 1.09, ofTop: 1 / 56, ofLowest: 0.16 };
/** Straight lines between them may miss by so many nepers or radians, or by this share of the bar. */
const TOLERANCE = { least: 0.001, ofBar: 0.25 };

/** What the whole spectrum says of one band. Plain data, so that it can be sent to a worker. */
export type BandSpectrum = (
  | (PooledGains & Pick<ResponsePoint, 'tiltVariance' | 'reverberation'> & Pick<ResponseFit, 'exchanged'>)
  | Failure
) & {
  /** Whether the last sound that fitted was mostly reverberation. */
  readonly echoic?: boolean;
};

export function bandSpectrum(fit: ResponseFit | Failure, hertz: number): BandSpectrum {
  if (isFailure(fit)) return fit;
  const { polarities, delays, health, explained } = fit;
  const { levels, excess, tiltVariance, reverberation, ...variances } = fit.at(hertz);
  const phases = excess.map((phase, i) => phase - TURN * hertz * delays[i]);
  const known = (values: Float64Array): Float64Array =>
    values.map((value, i) => (health[i] === 'dead' || health[i] === 'missing' ? Infinity : value));
  return {
    gains: scaled(fromPolar(phases, levels.map(Math.exp)), polarities),
    amplitudeVariance: known(variances.amplitudeVariance),
    phaseVariance: known(variances.phaseVariance),
    tiltVariance,
    reverberation,
    exchanged: fit.exchanged,
    health,
    explained,
  };
}

export function responsesFrom(fit: ResponseFit, { hertz }: Layout): SensorResponse[] {
  const { frequenciesHz, points } = pointsOf(fit, hertz);
  return fit.health.map((health, i) => {
    const heard = health !== 'dead' && health !== 'missing';
    const column = (pick: (point: ResponsePoint) => number, unknown: number): number[] =>
      points.map((point) => (heard ? pick(point) : unknown));
    const unknown = Math.sqrt(UNKNOWN_VARIANCE);
    const levelDb = column(({ levels }) => DECIBELS_PER_NEPER * levels[i], 0);
    return {
      delaySeconds: heard ? fit.delays[i] : 0,
      delaySigmaSeconds: heard ? Math.sqrt(fit.delayVariances[i]) : 1 / hertz[0],
      polarity: heard && fit.polarities[i] < 0 ? -1 : 1,
      levelDb: mean(Array.from(hertz, (at) => interpolate(frequenciesHz, levelDb, at))),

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

/** As many points as it takes to follow the fit: each is added where straight lines between the others miss most. */
function pointsOf(fit: ResponseFit, hertz: Float64Array): { frequenciesHz: number[]; points: ResponsePoint[] } {
  const top = hertz[hertz.length - 1];
  const tried: number[] = [];
  for (let at = TRIED.ofLowest * hertz[0]; at < 0.995 * top; at = Math.min(TRIED.factor * at, at + TRIED.ofTop * top))
    tried.push(Number(at.toPrecision(4)));
  tried.push(Number(top.toPrecision(4)));
  const all = tried.map(fit.at);
  const heard = range(fit.health.length).filter((i) => hasSignal(fit.health[i]));
  const missAt = (k: number, below: number, above: number): number => {
    const share = (tried[k] - tried[below]) / (tried[above] - tried[below]);
    const miss = (part: 'levels' | 'excess', variances: Float64Array, i: number): number =>
      Math.abs((1 - share) * all[below][part][i] + share * all[above][part][i] - all[k][part][i]) /
      Math.max(TOLERANCE.least, TOLERANCE.ofBar * Math.sqrt(variances[i]));
    const { amplitudeVariance, phaseVariance } = all[k];
    return largest(heard.map((i) => Math.max(miss('levels', amplitudeVariance, i), miss('excess', phaseVariance, i))));
  };
  const kept = range(CURVE_POINTS.least).map((k) => Math.round((k * (tried.length - 1)) / (CURVE_POINTS.least - 1)));
  while (kept.length < CURVE_POINTS.most) {
    const misses = tried.map((_, k) => {
      const next = kept.findIndex((other) => other >= k);
      return kept[next] === k ? 0 : missAt(k, kept[next - 1], kept[next]);
    });
    const worst = misses.indexOf(largest(misses));
    if (!(misses[worst] > 1)) break;
    kept.splice(
      kept.findIndex((other) => other > worst),
      0,
      worst,
    );
  }
  const distinct = [...new Set(kept)];
  return { frequenciesHz: distinct.map((k) => tried[k]), points: distinct.map((k) => all[k]) };
}
