import { mean } from '../../linalg/statistics.js';
import type { BandEstimate, SensorResponse } from '../types.js';

/**
 * Curves differ from flat ones where they are this many bars from them, rms over the sensors. Phases get more room,
 * as their curves hold a ramp that their bars leave out.
 */
const DIFFERING = { levelDb: 1, phaseDeg: 2.5 };

/**
 * What is said and what is applied must agree. Where every band finds that no correction is needed, the curves are made
 * flat; unless they show a difference between or below the bands, and then a correction is needed after all.
 */
export function inAgreement(
  estimates: readonly BandEstimate[],
  responses: readonly SensorResponse[],
): { estimates: readonly BandEstimate[]; responses: readonly SensorResponse[] } {
  const trusted = estimates.filter(({ state }) => state !== 'acquiring');
  if (trusted.length === 0 || !trusted.every(({ matchesNominal }) => matchesNominal)) return { estimates, responses };
  const curves = responses.flatMap(({ curve }) => curve ?? []);
  const differs = (part: 'levelDb' | 'phaseDeg', bars: 'levelSigmaDb' | 'phaseSigmaDeg'): boolean =>
    curves[0][part].some(
      (_, k) => mean(curves.map((curve) => (curve[part][k] / curve[bars][k]) ** 2 || 0)) > DIFFERING[part] ** 2,
    );
  if (differs('levelDb', 'levelSigmaDb') || differs('phaseDeg', 'phaseSigmaDeg'))
    return { estimates: estimates.map(({ matchesNominal: _, ...estimate }) => estimate), responses };
  const flat = responses.map(({ curve, ...response }) => {
    const zeros = curve?.frequenciesHz.map(() => 0) ?? [];
    return { ...response, delaySeconds: 0, levelDb: 0, curve: curve && { ...curve, levelDb: zeros, phaseDeg: zeros } };
  });
  return { estimates, responses: flat };
}
