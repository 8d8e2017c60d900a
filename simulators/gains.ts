import type { ComplexVector } from '../src/linalg/complex.js';
import { amplitudeOfDb, cloneVector, DEGREE, filledVector, scaleEntry } from './complex.js';
import type { Random } from './random.js';

export interface GainSpread {
  /** Standard deviation of the amplitudes; 1.75 dB by default. */
  readonly db?: number;
  /** Phases are uniform within this many degrees of zero; 30 by default, and 180 is the whole circle. */
  readonly degrees?: number;
}

export function randomGains(random: Random, sensors: number, spread: GainSpread = {}): ComplexVector {
  const { db = 1.75, degrees = 30 } = spread;
  const gains = filledVector(sensors, 1);
  for (let i = 0; i < sensors; i++) {
    scaleEntry(gains, i, amplitudeOfDb(db * random.gaussian()), random.uniform(-degrees, degrees) * DEGREE);
  }
  return gains;
}

/** The gains at one frequency of sensors that each hear `delays` seconds late: exp(-j 2 pi f delay). */
export function delayedGains(gains: ComplexVector, delays: readonly number[], frequencyHz: number): ComplexVector {
  const delayed = cloneVector(gains);
  for (const [i, delay] of delays.entries()) scaleEntry(delayed, i, 1, -2 * Math.PI * frequencyHz * delay);
  return delayed;
}

/** One step of a random walk in each sensor's log amplitude and phase, the same in every band. */
export function driftGains(random: Random, bands: readonly ComplexVector[], step: number): void {
  for (let i = 0; i < bands[0].re.length; i++) {
    const amplitude = Math.exp(step * random.gaussian());
    const phase = step * random.gaussian();
    for (const gains of bands) scaleEntry(gains, i, amplitude, phase);
  }
}
