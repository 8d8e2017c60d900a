import type { ComplexVector } from '../../src/linalg/complex.js';
import type { Random } from '../random.js';

/** A microphone and its channel. */
export interface Capsule {
  readonly db: number;
  /** The level's change from 0 to 4 kHz. */
  readonly tiltDb: number;
  readonly delaySeconds: number;
  /** Of a first-order high-pass filter. */
  readonly cornerHz: number;
  readonly polarity: 1 | -1;
}

export const PLAIN_CAPSULE: Capsule = { db: 0, tiltDb: 0, delaySeconds: 0, cornerHz: 45, polarity: 1 };

/** The spread of cheap capsules. */
export function randomCapsules(random: Random, count: number): Capsule[] {
  return Array.from({ length: count }, () => ({
    db: 1.5 * random.gaussian(),
    tiltDb: random.gaussian(),
    delaySeconds: 15e-6 * random.gaussian(),
    cornerHz: random.uniform(30, 60),
    polarity: 1,
  }));
}

export function capsuleGain(
  { db, tiltDb, delaySeconds, cornerHz, polarity }: Capsule,
  hertz: number,
): [number, number] {
  const size = (polarity * 10 ** ((db + (tiltDb * hertz) / 4000) / 20) * hertz) / Math.hypot(hertz, cornerHz);
  const phase = Math.atan2(cornerHz, hertz) - 2 * Math.PI * hertz * delaySeconds;
  return [size * Math.cos(phase), size * Math.sin(phase)];
}

export function capsuleGains(capsules: readonly Capsule[], hertz: number): ComplexVector {
  const gains = capsules.map((capsule) => capsuleGain(capsule, hertz));
  return { re: Float64Array.from(gains, ([re]) => re), im: Float64Array.from(gains, ([, im]) => im) };
}
