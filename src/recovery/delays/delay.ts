import { DEGREE, TURN, wrap } from '../../linalg/angles.js';

/** One sensor's phase in one band. */
export interface PhaseSample {
  readonly frequencyHz: number;
  /** Radians, wrapped in any way. */
  readonly phase: number;
  readonly variance: number;
}

/** The phase `intercept - 2 pi f seconds`. */
export interface Delay {
  readonly seconds: number;
  /** 0, or pi for a reversed polarity, unless it is free. */
  readonly intercept: number;
  /** Whether the intercept is fitted too, as a mixer's phase needs. */
  readonly free: boolean;
}

export interface DelayFit extends Delay {
  /** Of this count of wraps alone. */
  readonly sigmaSeconds: number;
  /** Log odds of this delay against phases drawn at random. */
  readonly evidence: number;
}

export const NO_DELAY: Delay = { seconds: 0, intercept: 0, free: false };
/** No real sensor is a pure delay to better than about two degrees, however small its error bars. */
export const MODEL_VARIANCE = (2 * DEGREE) ** 2;

const PRIOR = { upright: 0.88, reversed: 0.1, free: 0.02 };
/** What `evidence` charges for a free intercept. It is not due in an array whose intercepts are all free. */
export const FREE_PENALTY = -Math.log(PRIOR.free);
const MAX_STEPS = 8;

export function phaseOfDelay({ seconds, intercept }: Delay, frequencyHz: number): number {
  return intercept - TURN * frequencyHz * seconds;
}

export function polarityOf({ intercept }: Delay): 1 | -1 {
  return Math.cos(intercept) < 0 ? -1 : 1;
}

export function weightOf(sample: PhaseSample): number {
  return 1 / (sample.variance + MODEL_VARIANCE);
}

/** Cauchy in the delay, half a cycle wide, so that a long delay must earn its place. */
function priorDensity(samples: readonly PhaseSample[], delay: Delay): number {
  const frequencies = samples.map((sample) => sample.frequencyHz);
  const width = 0.5 / (Math.max(...frequencies) - (delay.free ? Math.min(...frequencies) : 0));
  const kind = delay.free ? PRIOR.free / TURN : polarityOf(delay) < 0 ? PRIOR.reversed : PRIOR.upright;
  return kind / (Math.PI * width * (1 + (delay.seconds / width) ** 2));
}

/**
 * Log likelihood, over that of uniform phases, with Student's t of two degrees of freedom:
 * a sensor may be no pure delay at all, and must not then be explained by a far-fetched one.
 */
function logLikelihood(samples: readonly PhaseSample[], chiSquare: number, residualCount: number): number {
  const order = 1 + residualCount / 2;
  let total = -order * Math.log1p(chiSquare / 2);
  for (const sample of samples) total += Math.log(TURN * weightOf(sample)) / 2;
  // log Gamma(order)
  for (let factor = order - 1; factor > 0; factor--) total += Math.log(factor);
  return total + (Number.isInteger(order) ? 0 : Math.log(Math.PI) / 2);
}

/**
 * Climbs to the nearest maximum of the sum of w cos(residual), so it keeps the polarity and the count of wraps.
 * An intercept stays free only with three bands or more.
 */
export function refineDelay(samples: readonly PhaseSample[], start: Delay): DelayFit {
  const free = start.free && samples.length > 2;
  const delay = { seconds: start.seconds, intercept: start.intercept, free };
  if (!free) delay.intercept = polarityOf(start) < 0 ? Math.PI : 0;
  const total = samples.reduce((sum, sample) => sum + weightOf(sample), 0);
  // The line turns about this frequency, where its slope and its height are independent.
  const pivot = free ? samples.reduce((sum, sample) => sum + weightOf(sample) * sample.frequencyHz, 0) / total : 0;
  let information = 0;
  let spread = 0;
  for (const sample of samples) {
    const lever = TURN * (sample.frequencyHz - pivot);
    information += weightOf(sample) * lever ** 2;
    spread += (weightOf(sample) * lever) ** 2 * sample.variance;
  }
  let chiSquare = 0;
  for (let step = 0, moved = 1; step < MAX_STEPS && moved > 1e-4; step++) {
    let lift = 0;
    let torque = 0;
    chiSquare = 0;
    for (const sample of samples) {
      const residual = wrap(sample.phase - phaseOfDelay(delay, sample.frequencyHz));
      const pull = weightOf(sample) * Math.sin(residual);
      if (free) lift += pull;
      torque += pull * TURN * (sample.frequencyHz - pivot);
      chiSquare += weightOf(sample) * residual ** 2;
    }
    delay.seconds -= torque / information;
    delay.intercept += lift / total - (TURN * pivot * torque) / information;
    moved = torque ** 2 / information + lift ** 2 / total;
  }
  const residualCount = samples.length - (free ? 2 : 1);
  // The bands' error bars, or their scatter about the fit where that is larger.
  const sigmaSeconds = Math.sqrt(Math.max(spread / information, chiSquare / Math.max(1, residualCount)) / information);
  const volume = Math.sqrt((TURN / information) * (free ? TURN / total : 1));
  const evidence = Math.log(priorDensity(samples, delay) * volume) + logLikelihood(samples, chiSquare, residualCount);
  return { seconds: delay.seconds, intercept: delay.intercept, free, sigmaSeconds, evidence };
}
