import { DECIBELS_PER_NEPER, DEGREE } from '../../linalg/angles.js';
import type { ComplexVector } from '../../linalg/complex.js';
import { onesVector } from '../../linalg/complex.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import type { BandEstimate } from '../types.js';

/**
 * The bands share one geometry and one wiring. So where more bands find that the signals do not fit those than have
 * locked, the locks are more likely luck. They are withheld: wholly if those bands have never had gains either.
 */
export function withOneVerdict(
  estimates: readonly BandEstimate[],
  nominalOf: (band: number) => ComplexVector | undefined,
): BandEstimate[] {
  const against = estimates.filter(({ contradictsModel }) => contradictsModel);
  const trusted = estimates.filter(({ state, contradictsModel }) => state !== 'acquiring' && !contradictsModel);
  const neverLocked = against.filter(({ state }) => state === 'acquiring');
  const state =
    neverLocked.length > estimates.filter((band) => band.state !== 'acquiring').length ? 'acquiring' : 'holding';
  if (against.length <= trusted.length) return [...estimates];

  const reason = `${against.length} of ${estimates.length} bands say that ${commonest(against.map((band) => band.reason))}`;
  const failedCheck = { name: 'bands that agree', statistic: trusted.length, threshold: against.length };
  return estimates.map((estimate, band) => {
    if (estimate.state === 'acquiring' || (state === 'holding' && estimate.state === 'holding')) return estimate;
    if (state === 'holding') return { ...estimate, state, reason, failedCheck };
    const unknown = new Float64Array(estimate.health.length).fill(Math.sqrt(UNKNOWN_VARIANCE));
    return {
      ...estimate,
      state,
      reason,
      failedCheck,
      anchored: false,
      matchesNominal: false,
      gains: nominalOf(band) ?? onesVector(unknown.length),
      amplitudeSigmaDb: unknown.map((sigma) => sigma * DECIBELS_PER_NEPER),
      phaseSigmaDeg: unknown.map((sigma) => sigma / DEGREE),
    };
  });
}

function commonest(texts: readonly string[]): string {
  const counts = texts.map((text) => texts.filter((other) => other === text).length);
  return texts[counts.indexOf(Math.max(...counts))];
}
