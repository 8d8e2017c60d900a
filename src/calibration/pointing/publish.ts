import { DEGREE } from '../../linalg/angles.js';
import { fromPolar, times } from '../../linalg/complex.js';
import { clamp, largest, median } from '../../linalg/statistics.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { BandEstimate } from '../types.js';
import type { ShiftSpace } from './space.js';

/** The bar of a ramp that could be anything, in cosines: 90 degrees. */
export const UNKNOWN_SHIFT = Math.PI / 2;

/** A bar is never 0, which on the wire means that there is none. */
const FINEST = 1e-7;

/** A shift to give a band's gains, and the bar that they then have. */
export interface Aim {
  readonly shift: Float64Array;
  readonly sigma: number;
}

/** The estimate with its ramp in place, and `anchored` set from the bar. */
export function aimed(estimate: BandEstimate, space: ShiftSpace, aim: Aim, moves: number): BandEstimate {
  const { matchesNominal, ...rest } = estimate;
  if (estimate.state === 'acquiring') return { ...rest, anchored: false, pointingSigmaDeg: UNKNOWN_SHIFT / DEGREE };
  // Gains that may have changed as a whole may have any ramp.
  const isLost = median(estimate.phaseSigmaDeg) > 2 * THRESHOLDS.usableDegrees;
  // So may a ramp that could be anywhere between two aliases.
  const isOpen = space.aliases.some((alias) => 4 * aim.sigma > Math.hypot(...alias));
  const sigma = isLost || isOpen ? UNKNOWN_SHIFT : clamp(aim.sigma, FINEST, UNKNOWN_SHIFT);
  const beam = Math.sqrt(space.gauge.sensors / largest(space.information));
  const isTurned = Math.hypot(...aim.shift) > 2 * sigma;
  return {
    ...rest,
    epoch: estimate.epoch + moves,
    gains: aim.shift.some(Boolean) ? times(estimate.gains, fromPolar(space.phases(aim.shift))) : estimate.gains,
    pointingSigmaDeg: sigma / DEGREE,
    anchored: sigma < THRESHOLDS.anchoredDegrees * DEGREE && sigma < THRESHOLDS.anchoredRadians * beam,
    ...(matchesNominal && sigma < THRESHOLDS.usableDegrees * DEGREE && !isTurned && { matchesNominal }),
  };
}
