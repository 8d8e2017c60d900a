import { deviation, range, sum } from '../../linalg/statistics.js';
import type { Comparison } from './compare.js';
import type { Measurement } from './measurement.js';

/**
 * Nats by which a comparison shows that the ramp is as it was. Had every phase been drawn afresh, some ramp would still
 * bring a few sensors back to their old phases. This is how unlikely it is that as many would come as close as the
 * best k do, for the most telling k, over every k, every choice of them and every ramp.
 */
export function rampSurvival(
  { gauge, phaseVariance }: Pick<Measurement, 'gauge' | 'phaseVariance'>,
  { phase }: Pick<Comparison, 'phase'>,
): number {
  const measured = range(phase.length).filter((i) => Number.isFinite(phaseVariance[i]));
  const misses = measured.map((i) => Math.sqrt(phase[i] ** 2 + phaseVariance[i])).sort((a, b) => a - b);
  // Ramps that wrap differently, for a shift of up to 2.
  const ramps = sum(gauge.ramps.map((ramp) => Math.log(1 + deviation(ramp))));
  const sizes = Math.log(Math.max(1, misses.length - gauge.basis.length));
  let choices = 0;
  let best = 0;
  for (const [index, miss] of misses.entries()) {
    const k = index + 1;
    choices += Math.log((misses.length - index) / k);
    const free = k - gauge.basis.length;
    if (free > 0) best = Math.max(best, free * Math.log(Math.PI / miss) - choices - ramps - sizes);
  }
  return best;
}
