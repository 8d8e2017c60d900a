/** One sensor's phase in one band. */
export interface PhaseSample {
  readonly frequencyHz: number;
  /** Radians, wrapped in any way. */
  readonly phase: number;
  readonly variance: number;
}

/** The phase -2 pi f seconds, plus pi if the polarity is reversed. */
export interface Delay {
  readonly seconds: number;
  readonly polarity: 1 | -1;
}

export interface DelayFit extends Delay {
  /** Of this count of wraps alone. */
  readonly sigmaSeconds: number;
  /** Log odds of this delay against phases drawn at random. */
  readonly evidence: number;
}

export interface FoundDelay extends DelayFit {
  /** The spread that other counts of wraps, nearly as likely, add to `sigmaSeconds`. */
  readonly rivalSeconds: number;
}

export const TURN = 2 * Math.PI;
export const NO_DELAY: Delay = { seconds: 0, polarity: 1 };
/** No real sensor is a pure delay to better than about two degrees, however small its error bars. */
export const MODEL_VARIANCE = (TURN / 180) ** 2;

const REVERSED_PRIOR = 0.1;
const STEPS_PER_CYCLE = 8;
const MAX_CYCLES = 1024;
/** The search reaches this many wraps between neighbouring bands. */
const MAX_WRAPS_BETWEEN_BANDS = 8;
const PEAKS_REFINED = 12;
const RIVAL_LOG_ODDS = 3;

export function wrap(angle: number): number {
  return angle - TURN * Math.round(angle / TURN);
}

export function phaseOfDelay({ seconds, polarity }: Delay, frequencyHz: number): number {
  return (polarity < 0 ? Math.PI : 0) - TURN * frequencyHz * seconds;
}

function weightOf(sample: PhaseSample): number {
  return 1 / (sample.variance + MODEL_VARIANCE);
}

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
  const meanSpacing = (top - Math.min(...frequencies)) / Math.max(1, frequencies.length - 1);
  return Math.min(0.5 / commonStep(frequencies), MAX_WRAPS_BETWEEN_BANDS / meanSpacing, MAX_CYCLES / top);
}

/**
 * The residuals are Student's t with two degrees of freedom, since a sensor may be no pure delay at all.
 * The prior is Cauchy, half a cycle of the highest band wide: a long delay must earn its place.
 */
function evidenceOf(samples: readonly PhaseSample[], delay: Delay, chiSquare: number, information: number): number {
  const width = 0.5 / Math.max(...samples.map((sample) => sample.frequencyHz));
  const polarityPrior = delay.polarity < 0 ? REVERSED_PRIOR : 1 - REVERSED_PRIOR;
  const prior = polarityPrior / (Math.PI * width * (1 + (delay.seconds / width) ** 2));
  const order = (samples.length + 1) / 2;
  let evidence = Math.log(prior * Math.sqrt(TURN / information)) - order * Math.log1p(chiSquare / 2);
  for (const sample of samples) evidence += Math.log(TURN * weightOf(sample)) / 2;
  // log Gamma(order)
  for (let factor = order - 1; factor > 0; factor--) evidence += Math.log(factor);
  return evidence + (Number.isInteger(order) ? 0 : Math.log(Math.PI) / 2);
}

/** Climbs to the nearest maximum of the sum of w cos(residual), so it keeps the polarity and the count of wraps. */
export function refineDelay(samples: readonly PhaseSample[], start: Delay): DelayFit {
  let information = 0;
  let spread = 0;
  for (const sample of samples) {
    const slope = weightOf(sample) * TURN * sample.frequencyHz;
    information += slope * TURN * sample.frequencyHz;
    spread += slope ** 2 * sample.variance;
  }
  const delay = { seconds: start.seconds, polarity: start.polarity };
  let chiSquare = 0;
  for (let step = 0; step < 8; step++) {
    let gradient = 0;
    chiSquare = 0;
    for (const sample of samples) {
      const residual = wrap(sample.phase - phaseOfDelay(delay, sample.frequencyHz));
      gradient += weightOf(sample) * TURN * sample.frequencyHz * Math.sin(residual);
      chiSquare += weightOf(sample) * residual ** 2;
    }
    delay.seconds -= gradient / information;
    if (gradient ** 2 < 1e-4 * information) break;
  }
  // The bands' error bars, or their scatter about the fit where that is larger.
  const variance = Math.max(spread / information, chiSquare / Math.max(1, samples.length - 1)) / information;
  return { ...delay, sigmaSeconds: Math.sqrt(variance), evidence: evidenceOf(samples, delay, chiSquare, information) };
}

/** The highest peaks of |sum of w cos(phase + 2 pi f t)| over t. A negative sum is a reversed polarity. */
function peaksOf(samples: readonly PhaseSample[]): Delay[] {
  const frequencies = samples.map((sample) => sample.frequencyHz);
  const step = 1 / (STEPS_PER_CYCLE * Math.max(...frequencies));
  const side = Math.ceil(delayReach(frequencies) / step) + 1;
  const sums = new Float64Array(2 * side + 1);
  for (const sample of samples) {
    const advance = TURN * sample.frequencyHz * step;
    const factor = 2 * Math.cos(advance);
    let previous = weightOf(sample) * Math.cos(sample.phase - (side + 1) * advance);
    let current = weightOf(sample) * Math.cos(sample.phase - side * advance);
    for (let k = 0; k < sums.length; k++) {
      sums[k] += current;
      const next = factor * current - previous;
      previous = current;
      current = next;
    }
  }
  const peaks: (Delay & { height: number })[] = [];
  for (let k = 1; k < sums.length - 1; k++) {
    const polarity = sums[k] < 0 ? -1 : 1;
    const rise = polarity * (sums[k] - sums[k - 1]);
    const fall = polarity * (sums[k] - sums[k + 1]);
    if (rise <= 0 || fall < 0) continue;
    const shift = (rise - fall) / (2 * (rise + fall));
    const height = polarity * sums[k] + (shift * (rise - fall)) / 4;
    peaks.push({ seconds: (k - side + shift) * step, polarity, height });
  }
  return peaks.sort((a, b) => b.height - a.height).slice(0, PEAKS_REFINED);
}

/** The likeliest delay and polarity, through any number of wraps. Needs at least one sample. */
export function searchDelay(samples: readonly PhaseSample[]): FoundDelay {
  const starts: Delay[] = [NO_DELAY, { seconds: 0, polarity: -1 }, ...peaksOf(samples)];
  const fits = starts.map((start) => refineDelay(samples, start)).sort((a, b) => b.evidence - a.evidence);
  const [best] = fits;
  let total = 0;
  let spread = 0;
  for (const fit of fits) {
    if (fit.evidence < best.evidence - RIVAL_LOG_ODDS) break;
    const odds = Math.exp(fit.evidence - best.evidence);
    total += odds;
    spread += odds * (fit.seconds - best.seconds) ** 2;
  }
  return { ...best, rivalSeconds: Math.sqrt(spread / total) };
}
