import FFT from 'fft.js';
import { TURN } from '../../../linalg/angles.js';
import { type ComplexVector, zeroVector } from '../../../linalg/complex.js';
import { clamp, median, sum } from '../../../linalg/statistics.js';
import { bestOfPairs, type Layout, solveDifferences } from './layout.js';

const NEWTON_STEPS = 4;
/** After a step of this share of the largest, the next would be negligible. */
const SETTLED = 0.1;
/** A sensor whose best correlation is below this share of the usual one has heard nothing. */
const DEAF = 0.4;
/** Seconds by which a pair's lag may miss the others' before it counts by half. */
const LAG_TOLERANCE = 30e-6;

/** When the strongest sound of one stretch reached each sensor. */
export interface Arrivals {
  readonly seconds: Float64Array;
  /** The typical pair's whitened correlation at that lag: near 1 for direct sound alone. */
  readonly directness: number;
  /** 1 for each sensor that heard it, at whatever lag. */
  readonly heard: Float64Array;
}

/** The peaks of the pairs' whitened cross-correlations, of either sign, so that polarity does not matter. */
export function arrivalsOf(layout: Layout, coherences: readonly ComplexVector[], weights: Float64Array): Arrivals {
  // The bins are moved down to 0 Hz, which changes no envelope, and padded to twice their number or more.
  const fft = new FFT(2 ** Math.ceil(Math.log2(2 * weights.length)));
  const [spectrum, correlation] = [new Float64Array(2 * fft.size), new Float64Array(2 * fft.size)];
  const total = sum(weights);
  const peaks = coherences.map(({ re, im }) => {
    for (let k = 0; k < weights.length; k++) {
      spectrum[2 * k] = weights[k] * re[k];
      spectrum[2 * k + 1] = weights[k] * im[k];
    }
    fft.inverseTransform(correlation, spectrum);
    const rough = (peakOf(correlation) * layout.frameLength) / layout.sampleRate;
    const { lag, height } = nearestExtreme(spectrum, layout.hertz, rough);
    return { lag, height: height / total || 0 };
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
  const heights = peaks.map(({ height }) => height);
  const best = bestOfPairs(layout, heights);
  const heard = best.map((height) => Number(height > DEAF * median(best)));
  const directness = median(heights.filter((_, p) => heard[layout.pairs[p].i] && heard[layout.pairs[p].j]));
  return { seconds: seconds ?? lags, directness, heard };
}

/** Where the size of interleaved complex values peaks, between the points, as a share of their number within +-0.5. */
function peakOf(values: Float64Array): number {
  const size = values.length / 2;
  let best = 0;
  let most = 0;
  for (let n = 0; n < size; n++) {
    const power = values[2 * n] * values[2 * n] + values[2 * n + 1] * values[2 * n + 1];
    if (power <= most) continue;
    best = n;
    most = power;
  }
  const [before, at, after] = [size - 1, 0, 1].map((step) => {
    const n = (best + step) % size;
    return Math.hypot(values[2 * n], values[2 * n + 1]);
  });
  const share = (best + ((after - before) / (2 * (2 * at - before - after)) || 0)) / size;
  return share - Math.round(share);
}

/** Newton's steps to the nearest extreme of the real correlation, whose interleaved spectrum is given. */
function nearestExtreme(spectrum: Float64Array, hertz: Float64Array, start: number): { lag: number; height: number } {
  const furthest = 0.2 / hertz[hertz.length - 1];
  let lag = start;
  let height = 0;
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const { re, im } = delayPhasors(hertz, -lag);
    let slope = 0;
    let curvature = 0;
    height = 0;
    for (let k = 0; k < hertz.length; k++) {
      const real = spectrum[2 * k] * re[k] - spectrum[2 * k + 1] * im[k];
      height += real;
      slope += hertz[k] * (spectrum[2 * k] * im[k] + spectrum[2 * k + 1] * re[k]);
      curvature += hertz[k] * hertz[k] * real;
    }
    const move = clamp(slope / curvature / TURN || 0, -furthest, furthest);
    lag -= move;
    if (Math.abs(move) < SETTLED * furthest) break;
  }
  return { lag, height: Math.abs(height) };
}

/** exp(-j 2 pi f seconds) at evenly spaced frequencies. */
function delayPhasors(hertz: Float64Array, seconds: number): ComplexVector {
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
