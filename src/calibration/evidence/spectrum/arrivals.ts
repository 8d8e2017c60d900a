import FFT from 'fft.js';
import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { scaled, times, zeroVector } from '../../../linalg/complex.js';
import { dot, multiplied } from '../../../linalg/real.js';
import { clamp, median, sum } from '../../../linalg/statistics.js';
import type { Layout } from './layout.js';
import { solveDifferences } from './layout.js';

const NEWTON_STEPS = 4;
/** Seconds by which a pair's lag may miss the others' before it counts by half. */
const LAG_TOLERANCE = 30e-6;

/** When the strongest sound of one stretch reached each sensor. */
export interface Arrivals {
  readonly seconds: Float64Array;
  /** The typical pair's whitened correlation at that lag: near 1 for direct sound alone. */
  readonly directness: number;
}

/** The peaks of the pairs' whitened cross-correlations, of either sign, so that polarity does not matter. */
export function arrivalsOf(layout: Layout, coherences: readonly ComplexVector[], weights: Float64Array): Arrivals {
  const { frameLength, firstBin, hertz, sampleRate } = layout;
  const fft = new FFT(2 * frameLength);
  const [spectrum, correlation] = [new Float64Array(4 * frameLength), new Float64Array(4 * frameLength)];
  const peaks = coherences.map((coherence) => {
    const { re, im } = scaled(coherence, weights);
    for (const k of hertz.keys()) [spectrum[2 * (firstBin + k)], spectrum[2 * (firstBin + k) + 1]] = [re[k], im[k]];
    fft.inverseTransform(correlation, spectrum);
    // The envelope finds the lag, and the nearest extreme of the real part refines it.
    let [best, most] = [0, 0];
    for (let n = 0; n < 2 * frameLength; n++) {
      const power = correlation[2 * n] ** 2 + correlation[2 * n + 1] ** 2;
      if (power > most) [best, most] = [n, power];
    }
    let lag = (best < frameLength ? best : best - 2 * frameLength) / (2 * sampleRate);
    let height = 0;
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const turned = times({ re, im }, delayPhasors(hertz, -lag));
      const [slope, curvature] = [dot(turned.im, hertz), dot(turned.re, multiplied(hertz, hertz))];
      height = Math.abs(sum(turned.re)) / sum(weights) || 0;
      lag -= clamp(slope / curvature / TURN || 0, -0.5 / sampleRate, 0.5 / sampleRate);
    }
    return { lag, height };
  });
  const lags = Float64Array.from(peaks, ({ lag }) => lag);
  let seconds: Float64Array | undefined;
  for (let round = 0; round < 4; round++) {
    const known = seconds;
    const say = Float64Array.from(layout.pairs, ({ i, j }, p) => {
      const miss = known ? (lags[p] - known[i] + known[j]) / LAG_TOLERANCE : 0;
      return peaks[p].height ** 2 / (1 + miss ** 2);
    });
    seconds = solveDifferences(layout, lags, say);
  }
  return { seconds: seconds ?? lags, directness: median(peaks.map(({ height }) => height)) };
}

/** exp(-j 2 pi f seconds) at evenly spaced frequencies. */
export function delayPhasors(hertz: Float64Array, seconds: number): ComplexVector {
  const phasors = zeroVector(hertz.length);
  const turn = -TURN * (hertz[1] - hertz[0]) * seconds;
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  let re = Math.cos(TURN * hertz[0] * seconds);
  let im = -Math.sin(TURN * hertz[0] * seconds);
  for (let k = 0; k < hertz.length; k++) {
    phasors.re[k] = re;
    phasors.im[k] = im;
    const next = re * cos - im * sin;
    im = re * sin + im * cos;
    re = next;
  }
  return phasors;
}
