import { TURN } from '../linalg/angles.js';
import { sum } from '../linalg/statistics.js';
import type { Pooled } from './delay-pool.js';
import type { Measured } from './phase-slope.js';

/** Standard deviations from which a delay is not zero, or not whole. */
const SIGNIFICANT = 4;
/** The standard deviation, in samples, up to which a delay can be rounded. */
const ROUNDABLE = 0.35;

/** What is to be taken out of one receiver, in samples. */
export interface Timing {
  /** Whole samples. */
  readonly lag: number;
  /** What it is later than that, where a fraction has been measured. */
  readonly fraction: number;
  readonly sigma: number;
  /** The receivers are apart, and this one's delay is not yet known to a sample. */
  readonly isPending: boolean;
}

export const IN_STEP: Timing = { lag: 0, fraction: 0, sigma: 0, isPending: false };

/**
 * The simplest timing that the measurements allow: none, or else whole samples, or else the measurements themselves.
 * They are against one receiver, whose own has no variance, and an infinite variance is a delay known only roughly.
 * `slack` is the delay that a wave's direction can explain.
 */
export function timingsFrom(measured: readonly (Pooled | undefined)[], slack: number): Timing[] {
  const exceeds = (size: number, { variance }: Measured): boolean =>
    Math.abs(size) > SIGNIFICANT * Math.sqrt(variance) + slack;
  const known = measured.filter((one) => one !== undefined);
  const apart = known.filter((one) => exceeds(one.delay, one) || one.variance === Infinity);
  if (!apart.some(({ isConfirmed }) => isConfirmed)) {
    // What is only suspected is not taken out, but it is a doubt.
    const doubted = (one?: Pooled): Timing => ({
      ...IN_STEP,
      sigma: one ? Math.sqrt(one.delay ** 2 + one.variance) : 0,
    });
    return measured.map((one) => (apart.length > 0 ? doubted(one) : IN_STEP));
  }

  const isPending = ({ variance }: Measured): boolean => variance > ROUNDABLE ** 2;
  const sure = known.filter((one) => !isPending(one));
  // The reference's own error is in every measurement, and shows as their common fraction.
  const [cosine, sine] = [Math.cos, Math.sin].map((wave) => sum(sure.map(({ delay }) => wave(TURN * delay))));
  const isWhole = sure.every((one) => !exceeds(one.delay - Math.round(one.delay), one));
  const common = isWhole ? Math.atan2(sine, cosine) / TURN : 0;
  const lags = known.map(({ delay }) => Math.round(delay - common)).sort((a, b) => a - b);
  const middle = lags[(lags.length - 1) >> 1];
  return measured.map((one) => {
    if (!one) return IN_STEP;
    const lag = Math.round(one.delay - common);
    const fraction = isWhole || isPending(one) ? 0 : one.delay - lag;
    return { lag: lag - middle, fraction, sigma: Math.sqrt(one.variance), isPending: isPending(one) };
  });
}
