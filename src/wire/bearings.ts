// How good an update's bearings are, in words, for the terminal, the report and the dashboard alike.

import type { BandGains } from './gain-update.js';

/** From this bar on, in degrees, a bearing may point at another source. */
const UNTRUSTED = 5;
const UNKNOWN = 45;

export const BEARINGS_MEND =
  'Let it hear sources from more sides, declare that they are on the ground with --horizon, or declare one at a known bearing with --reference-bearing or gainlock anchor.';

export interface BearingsSummary {
  /** Of the band whose bar is least. */
  readonly sigmaDeg: number;
  readonly grade: 'true' | 'rough' | 'untrusted';
  readonly text: string;
}

/** Such as ±1.2°. Empty for a matrix model. */
export function pointingBar({ pointingSigmaDeg: sigma }: Pick<BandGains, 'pointingSigmaDeg'>): string {
  if (sigma === undefined) return '';
  return sigma >= UNKNOWN ? 'unknown' : `±${Number(sigma.toPrecision(sigma < 1 ? 1 : 2))}°`;
}

/** Never of a ramp that cannot be trusted. */
export function needsNoCorrection(bands: readonly BandGains[]): boolean {
  return (
    bands.length > 0 && bands.every(({ matchesNominal }) => matchesNominal) && bearingsOf(bands)?.grade !== 'untrusted'
  );
}

/** Undefined for a matrix model, and while no band has gains. */
export function bearingsOf(bands: readonly BandGains[]): BearingsSummary | undefined {
  const sigmas = bands.flatMap(({ state, pointingSigmaDeg }) =>
    state === 'acquiring' ? [] : (pointingSigmaDeg ?? []),
  );
  if (sigmas.length === 0) return undefined;
  const [sigmaDeg, worst] = [Math.min(...sigmas), Math.max(...sigmas)];
  const [bar, widest] = [sigmaDeg, worst].map((pointingSigmaDeg) => pointingBar({ pointingSigmaDeg }));
  if (sigmaDeg >= UNTRUSTED) {
    const shift = sigmaDeg >= UNKNOWN ? 'any amount' : bar;
    const text = `Bearings cannot be trusted: the phase ramp is not known, and may shift every source by ${shift}.`;
    return { sigmaDeg, grade: 'untrusted', text: `${text} ${BEARINGS_MEND}` };
  }
  const others = worst > 2 * sigmaDeg && worst > 2 ? ` in the best band, and ${widest} in the worst` : '';
  return bands.some(({ anchored }) => anchored)
    ? { sigmaDeg, grade: 'true', text: `Bearings are true to ${bar}${others}.` }
    : { sigmaDeg, grade: 'rough', text: `Bearings are good to ${bar}${others}.` };
}
