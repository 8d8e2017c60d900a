import { TURN } from '../../linalg/angles.js';
import { type ComplexVector, magnitudes, zeroVector } from '../../linalg/complex.js';
import { sum, tabulate } from '../../linalg/statistics.js';
import { type Delay, type DelayFit, FREE_PENALTY, NO_DELAY, type PhaseSample, refineDelay, weightOf } from './delay.js';

export interface FoundDelay extends DelayFit {
  /** The spread that other counts of wraps, nearly as likely, add to `sigmaSeconds`. */
  readonly rivalSeconds: number;
}

const STEPS_PER_CYCLE = 8;
const MAX_CYCLES = 1024;
/** The search reaches this many wraps between neighbouring bands, and from the lowest to the highest. */
const MAX_WRAPS_BETWEEN_BANDS = 8;
const MAX_WRAPS_ACROSS_BANDS = 64;
const PEAKS_REFINED = 8;
const FREE_PEAKS_REFINED = 3;
/** A peak this far below the highest is not worth ranking. */
const CONTENDER_SHARE = 0.6;
const RIVAL_LOG_ODDS = 3;
/** One sensor that follows no delay counts against a fit by no more than this. */
const OUTLIER_EVIDENCE = -2;

/** Euclid's algorithm, to a millionth of the highest frequency. */
function commonStep(frequencies: readonly number[]): number {
  const tolerance = 1e-6 * Math.max(...frequencies);
  const divisor = (a: number, b: number): number =>
    b <= tolerance ? a : divisor(b, Math.abs(a - b * Math.round(a / b)));
  return frequencies.reduce(divisor);
}

/** Delays are sought within this many seconds of zero. Bands that are all multiples of g repeat every 1 / g. */
export function delayReach(frequencies: readonly number[]): number {
  const top = Math.max(...frequencies);
  const wraps = Math.min(MAX_WRAPS_ACROSS_BANDS, MAX_WRAPS_BETWEEN_BANDS * Math.max(1, frequencies.length - 1));
  return Math.min(0.5 / commonStep(frequencies), wraps / (top - Math.min(...frequencies)), MAX_CYCLES / top);
}

/** The sum of w exp(j (phase + 2 pi f t)) at t = k step, for k from -side to side. */
function correlate(samples: readonly PhaseSample[], step: number, side: number): ComplexVector {
  const sums = zeroVector(2 * side + 1);
  for (const sample of samples) {
    const advance = TURN * sample.frequencyHz * step;
    const cos = Math.cos(advance);
    const sin = Math.sin(advance);
    let re = weightOf(sample) * Math.cos(sample.phase - side * advance);
    let im = weightOf(sample) * Math.sin(sample.phase - side * advance);
    for (let k = 0; k <= 2 * side; k++) {
      sums.re[k] += re;
      sums.im[k] += im;
      const turned = re * cos - im * sin;
      im = re * sin + im * cos;
      re = turned;
    }
  }
  return sums;
}

/** Where the highest local maxima are, ranked by the parabola through each and its neighbours. */
function highestPeaks(values: Float64Array, count: number): number[] {
  const peaks: { at: number; height: number }[] = [];
  let highest = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > highest) highest = values[at];
  for (let at = 1; at < values.length - 1; at++) {
    if (values[at] < CONTENDER_SHARE * highest) continue;
    const rise = values[at] - values[at - 1];
    const fall = values[at] - values[at + 1];
    if (rise > 0 && fall >= 0) peaks.push({ at, height: values[at] + (rise - fall) ** 2 / (8 * (rise + fall)) });
  }
  peaks.sort((a, b) => b.height - a.height);
  return peaks.slice(0, count).map(({ at }) => at);
}

function startsFor(samples: readonly PhaseSample[]): Delay[] {
  const frequencies = samples.map((sample) => sample.frequencyHz);
  const step = 1 / (STEPS_PER_CYCLE * Math.max(...frequencies));
  const side = Math.ceil(delayReach(frequencies) / step) + 1;
  const sums = correlate(samples, step, side);
  const startAt = (at: number, free: boolean): Delay => ({
    seconds: (at - side) * step,
    intercept: Math.atan2(sums.im[at], sums.re[at]),
    free,
  });
  return [
    NO_DELAY,
    { ...NO_DELAY, intercept: Math.PI },
    ...highestPeaks(
      tabulate(sums.re.length, (at) => Math.abs(sums.re[at])),
      PEAKS_REFINED,
    ).map((at) => startAt(at, false)),
    ...[side, ...highestPeaks(magnitudes(sums), FREE_PEAKS_REFINED)].map((at) => startAt(at, true)),
  ];
}

function likeliest(fits: readonly DelayFit[]): FoundDelay {
  const best = fits.reduce((a, b) => (b.evidence > a.evidence ? b : a));
  let total = 0;
  let spread = 0;
  for (const fit of fits) {
    if (!(fit.evidence > best.evidence - RIVAL_LOG_ODDS)) continue;
    const odds = Math.exp(fit.evidence - best.evidence);
    total += odds;
    spread += odds * (fit.seconds - best.seconds) ** 2;
  }
  return { ...best, rivalSeconds: Math.sqrt(spread / total) };
}

/** The likeliest delay of any kind, and the likeliest with a free intercept where there are bands enough for one. */
function searchKinds(samples: readonly PhaseSample[]): { any: FoundDelay; free: FoundDelay } {
  const fits = startsFor(samples).map((start) => refineDelay(samples, start));
  const free = fits.filter((fit) => fit.free);
  return { any: likeliest(fits), free: likeliest(free.length > 0 ? free : fits) };
}

/** The likeliest delay and polarity, through any number of wraps. Needs at least one sample. */
export function searchDelay(samples: readonly PhaseSample[], free = false): FoundDelay {
  return searchKinds(samples)[free ? 'free' : 'any'];
}

/** Whether this is an array in which every sensor has a phase of its own, as behind mixers. */
export function mostAreFree(delays: readonly (Delay | undefined)[]): boolean {
  return 2 * delays.filter((delay) => delay?.free).length > delays.filter((delay) => delay).length;
}

/** Each sensor's evidence, in the light of what kind of array this is. */
export function evidenceBySensor(delays: readonly (DelayFit | undefined)[]): number[] {
  const refund = mostAreFree(delays) ? FREE_PENALTY : 0;
  return delays.map((fit) => (fit ? Math.max(OUTLIER_EVIDENCE, fit.evidence + (fit.free ? refund : 0)) : 0));
}

/** Every sensor's delay: with free intercepts throughout, if that explains the array better than polarities do. */
export function searchArray(sensors: readonly (readonly PhaseSample[])[]): (FoundDelay | undefined)[] {
  const found = sensors.map((samples) => (samples.length > 0 ? searchKinds(samples) : undefined));
  const [any, free] = [found.map((kinds) => kinds?.any), found.map((kinds) => kinds?.free)];
  return mostAreFree(any) || sum(evidenceBySensor(free)) > sum(evidenceBySensor(any)) ? free : any;
}
