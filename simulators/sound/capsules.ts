import type { ComplexVector } from '../../src/linalg/complex.js';
import type { Interval } from '../../src/models/spec.js';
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
  /** A port that rings: a second-order low-pass filter with this natural frequency and quality. */
  readonly port?: { readonly hertz: number; readonly quality: number };
}

export const PLAIN_CAPSULE: Capsule = { db: 0, tiltDb: 0, delaySeconds: 0, cornerHz: 45, polarity: 1 };

/** The spread of cheap capsules. Electrets' `corners` may differ far more, as from 20 to 100 Hz. */
export function randomCapsules(random: Random, count: number, corners: Interval = [30, 60]): Capsule[] {
  return Array.from({ length: count }, () => ({
    db: 1.5 * random.gaussian(),
    tiltDb: random.gaussian(),
    delaySeconds: 15e-6 * random.gaussian(),
    cornerHz: random.uniform(...corners),
    polarity: 1,
  }));
}

export function capsuleGain(
  { db, tiltDb, delaySeconds, cornerHz, polarity, port }: Capsule,
  hertz: number,
): [number, number] {
  const [spring, loss] = port ? [1 - (hertz / port.hertz) ** 2, hertz / port.hertz / port.quality] : [1, 0];
  const level = 10 ** ((db + (tiltDb * hertz) / 4000) / 20) / Math.hypot(spring, loss);
  const size = (polarity * level * hertz) / Math.hypot(hertz, cornerHz);
  const phase = Math.atan2(cornerHz, hertz) - Math.atan2(loss, spring) - 2 * Math.PI * hertz * delaySeconds;
  return [size * Math.cos(phase), size * Math.sin(phase)];
}

export function capsuleGains(capsules: readonly Capsule[], hertz: number): ComplexVector {
  const gains = capsules.map((capsule) => capsuleGain(capsule, hertz));
  return { re: Float64Array.from(gains, ([re]) => re), im: Float64Array.from(gains, ([, im]) => im) };
}
