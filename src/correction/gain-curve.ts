import { scattersOf } from '../calibration/array/align-bands.js';
import { MISFIT_LIMIT } from '../calibration/array/band-phases.js';
import { DelayTracker } from '../calibration/array/delay-tracker.js';
import { hasSignal } from '../calibration/fusion/health.js';
import { Gauge } from '../calibration/gauge/gauge.js';
import type { SensorHealth } from '../calibration/types.js';
import { DEGREE, wrap } from '../linalg/angles.js';
import { angles, type ComplexVector, zeroVector } from '../linalg/complex.js';
import { type Delay, NO_DELAY, type PhaseSample, phaseOfDelay } from '../recovery/delays/delay.js';
import { searchArray } from '../recovery/delays/delay-search.js';

export interface MeasuredBand {
  readonly frequencyHz: number;
  readonly gains: ComplexVector;
  readonly phaseSigmaDeg?: ArrayLike<number>;
  readonly health?: readonly SensorHealth[];
}

/** Every sensor's gain at a frequency in hertz. */
export type GainCurve = (frequencyHz: number) => ComplexVector;

interface CurveSample extends PhaseSample {
  readonly logAmplitude: number;
}

interface Knot {
  readonly frequencyHz: number;
  readonly logAmplitude: number;
  /** The phase that the sensor's delay and polarity leave unexplained. */
  readonly excess: number;
}

/** The few bands, if any, that do not follow the delays that the others agree on. */
export function strayBands<Band extends MeasuredBand>(bands: readonly Band[]): Band[] {
  const phases = bands.map((band) => {
    const phase = angles(band.gains);
    const variance = phase.map((_, sensor) => (hasSignal(band.health?.[sensor]) ? 0 : Infinity));
    return {
      frequencyHz: band.frequencyHz,
      phase,
      variance,
      weight: variance.map((v) => Number(v === 0)),
      gauge: new Gauge(phase.length),
    };
  });
  const scatters = scattersOf(phases, new DelayTracker(phases).delays);
  const strays = bands.filter((_, band) => scatters[band] > MISFIT_LIMIT);
  return 2 * strays.length < bands.length ? strays : [];
}

function samplesOf(bands: readonly MeasuredBand[], sensor: number): CurveSample[] {
  const heard = bands.filter((band) => hasSignal(band.health?.[sensor]));
  return (heard.length > 0 ? heard : bands).map(({ frequencyHz, gains, phaseSigmaDeg }) => ({
    frequencyHz,
    logAmplitude: Math.log(Math.hypot(gains.re[sensor], gains.im[sensor])),
    phase: Math.atan2(gains.im[sensor], gains.re[sensor]),
    variance: ((phaseSigmaDeg?.[sensor] || 0) * DEGREE) ** 2,
  }));
}

function sensorCurve(samples: readonly CurveSample[], delay: Delay): (frequencyHz: number) => [number, number] {
  const knots: Knot[] = [{ frequencyHz: 0, logAmplitude: samples[0].logAmplitude, excess: 0 }];
  for (const { frequencyHz, logAmplitude, phase } of samples) {
    const previous = knots[knots.length - 1].excess;
    const excess = previous + wrap(phase - phaseOfDelay(delay, frequencyHz) - previous);
    knots.push({ frequencyHz, logAmplitude, excess });
  }
  return (frequencyHz) => {
    const above = knots.findIndex((knot) => knot.frequencyHz > frequencyHz);
    const low = knots[above < 0 ? knots.length - 1 : above - 1];
    const high = above < 0 ? low : knots[above];
    const share = above < 0 ? 0 : (frequencyHz - low.frequencyHz) / (high.frequencyHz - low.frequencyHz);
    const amplitude = Math.exp(low.logAmplitude + share * (high.logAmplitude - low.logAmplitude));
    const phase = phaseOfDelay(delay, frequencyHz) + low.excess + share * (high.excess - low.excess);
    return [amplitude * Math.cos(phase), amplitude * Math.sin(phase)];
  };
}

/**
 * Passes through the bands' gains and follows each sensor's delay everywhere. What the delay leaves, in decibels and
 * degrees, is joined by straight lines and held beyond the last band. Needs at least one band, all above 0 Hz.
 */
export function createGainCurve(bands: readonly MeasuredBand[]): GainCurve {
  const ascending = bands.toSorted((a, b) => a.frequencyHz - b.frequencyHz);
  const samples = Array.from(bands[0].gains.re, (_, sensor) => samplesOf(ascending, sensor));
  const curves = searchArray(samples).map((delay, sensor) => sensorCurve(samples[sensor], delay ?? NO_DELAY));
  return (frequencyHz) => {
    const gains = zeroVector(curves.length);
    curves.forEach((curve, sensor) => {
      [gains.re[sensor], gains.im[sensor]] = curve(frequencyHz);
    });
    return gains;
  };
}
