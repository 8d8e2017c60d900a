import { DECIBELS_PER_NEPER, DEGREE, TURN } from '../../linalg/angles.js';
import { angles, magnitudes, over } from '../../linalg/complex.js';
import { mean, range, sum } from '../../linalg/statistics.js';
import { interpolate, responseGains } from '../response-curve.js';
import type { BandEstimate, SensorResponse } from '../types.js';

const brief = (value: number): number => Number(value.toFixed(3));

/**
 * Bends each curve through the bands that rest on other evidence, which they do because it is better. The bands are in
 * the curves' gauge.
 */
export function bendCurves(
  responses: readonly SensorResponse[],
  bands: readonly BandEstimate[],
  frequencies: readonly number[],
): SensorResponse[] {
  const known = range(bands.length)
    .filter((band) => bands[band].state !== 'acquiring')
    .sort((a, b) => frequencies[a] - frequencies[b])
    .map((band) => {
      const own = responseGains(responses, frequencies[band]);
      const ratio = over(bands[band].evidence === 'spectrum' ? own : bands[band].gains, own);
      return { ...bands[band], hertz: frequencies[band], sizes: magnitudes(ratio), phases: angles(ratio) };
    });
  return responses.map((response, i) => {
    const { curve } = response;
    if (!curve) return response;
    const heard = known.filter(({ health }) => health[i] === 'ok' || health[i] === 'noisy');
    const hertz = heard.map((band) => band.hertz);
    const across = (values: number[], at: number): number => (values.length > 0 ? interpolate(hertz, values, at) : 0);

    // The least-squares delay, from the bands that are news to the curve.
    const weights = heard.map((band) => (band.evidence === 'spectrum' ? 0 : (band.phaseSigmaDeg[i] * DEGREE) ** -2));
    const precision =
      response.delaySigmaSeconds ** -2 + sum(weights.map((weight, b) => weight * (TURN * hertz[b]) ** 2));
    const delay = -sum(heard.map(({ phases }, b) => weights[b] * TURN * hertz[b] * phases[i])) / precision;
    const degrees = heard.map(({ phases }, b) => (phases[i] + TURN * hertz[b] * delay) / DEGREE);
    const decibels = heard.map(({ sizes }) => DECIBELS_PER_NEPER * Math.log(sizes[i]));
    const { frequenciesHz } = curve;
    const levelDb = curve.levelDb.map((level, k) => brief(level + across(decibels, frequenciesHz[k])));
    return {
      ...response,
      delaySeconds: response.delaySeconds + delay,
      delaySigmaSeconds: precision ** -0.5,
      levelDb: mean(frequencies.map((at) => interpolate(frequenciesHz, levelDb, at))),
      curve: {
        frequenciesHz,
        levelDb,
        phaseDeg: curve.phaseDeg.map((phase, k) => brief(phase + across(degrees, frequenciesHz[k]))),
        levelSigmaDb: curve.levelSigmaDb.map(brief),
        phaseSigmaDeg: curve.phaseSigmaDeg.map(brief),
      },
    };
  });
}
