import { DECIBELS_PER_NEPER, DEGREE, TURN } from '../../linalg/angles.js';
import { angles, magnitudes, over } from '../../linalg/complex.js';
import { interpolate, mean, range, sum } from '../../linalg/statistics.js';
import { hasSignal } from '../fusion/health.js';
import type { BandEstimate, SensorResponse } from '../types.js';
import { responseGains } from './response-curve.js';

const brief = (value: number): number => Number(value.toFixed(3));

/**
 * Bends each curve through the bands that know better: from other evidence, or from newer data. The bands are in
 * the curves' gauge.
 */
export function bendCurves(
  responses: readonly SensorResponse[],
  bands: readonly (BandEstimate & { readonly hertz: number; readonly isOnCurves: boolean })[],
): SensorResponse[] {
  const known = bands
    .toSorted((a, b) => a.hertz - b.hertz)
    .map((band) => {
      const own = responseGains(responses, band.hertz);
      const ratio = over(band.isOnCurves ? own : band.gains, own);
      return { ...band, sizes: magnitudes(ratio), phases: angles(ratio) };
    });
  // With a point at every band, a curve can pass through them all.
  const knots = known.some(({ isOnCurves }) => !isOnCurves) ? known.map(({ hertz }) => hertz) : [];
  const frequenciesHz = [...new Set([...(responses[0].curve?.frequenciesHz ?? []), ...knots])].sort((a, b) => a - b);
  return responses.map((response, i) => {
    const { curve } = response;
    if (!curve) return response;
    const heard = known.filter(({ health }) => hasSignal(health[i]));
    const hertz = heard.map((band) => band.hertz);
    const across = (values: number[], at: number): number => (values.length > 0 ? interpolate(hertz, values, at) : 0);

    // The least-squares delay, from the bands that are news to the curve.
    const weights = heard.map((band) => (band.isOnCurves ? 0 : (band.phaseSigmaDeg[i] * DEGREE) ** -2));
    const precision =
      response.delaySigmaSeconds ** -2 + sum(weights.map((weight, b) => weight * (TURN * hertz[b]) ** 2));
    const delay = -sum(heard.map(({ phases }, b) => weights[b] * TURN * hertz[b] * phases[i])) / precision;
    const degrees = heard.map(({ phases }, b) => (phases[i] + TURN * hertz[b] * delay) / DEGREE);
    const decibels = heard.map(({ sizes }) => DECIBELS_PER_NEPER * Math.log(sizes[i]));
    const moved = (values: readonly number[], by: number[] = []): number[] =>
      frequenciesHz.map((at) => brief(interpolate(curve.frequenciesHz, values, at) + across(by, at)));
    const levelDb = moved(curve.levelDb, decibels);
    return {
      ...response,
      delaySeconds: response.delaySeconds + delay,
      delaySigmaSeconds: precision ** -0.5,
      levelDb: mean(known.map((band) => interpolate(frequenciesHz, levelDb, band.hertz))),
      curve: {
        frequenciesHz,
        levelDb,
        phaseDeg: moved(curve.phaseDeg, degrees),
        levelSigmaDb: moved(curve.levelSigmaDb),
        phaseSigmaDeg: moved(curve.phaseSigmaDeg),
      },
    };
  });
}

/** A curve's bars are at least as wide as the bands', which grow while those hold. */
export function withBandsBars(
  responses: readonly SensorResponse[],
  bands: readonly BandEstimate[],
  frequencies: readonly number[],
): SensorResponse[] {
  const known = range(bands.length)
    .filter((band) => bands[band].state !== 'acquiring')
    .sort((a, b) => frequencies[a] - frequencies[b]);
  const hertz = known.map((band) => frequencies[band]);
  return responses.map((response, i) => {
    const { curve } = response;
    if (!curve) return response;
    const widened = (own: readonly number[], theirs: 'amplitudeSigmaDb' | 'phaseSigmaDeg'): number[] => {
      const excess = known.map((band, k) =>
        Math.max(0, bands[band][theirs][i] ** 2 - interpolate(curve.frequenciesHz, own, hertz[k]) ** 2),
      );
      return own.map((sigma, k) => brief(Math.sqrt(sigma ** 2 + interpolate(hertz, excess, curve.frequenciesHz[k]))));
    };
    const [levelSigmaDb, phaseSigmaDeg] = [
      widened(curve.levelSigmaDb, 'amplitudeSigmaDb'),
      widened(curve.phaseSigmaDeg, 'phaseSigmaDeg'),
    ];
    return { ...response, curve: { ...curve, levelSigmaDb, phaseSigmaDeg } };
  });
}
