import { DEGREE, wrap } from '../../linalg/angles.js';
import { fromPolar } from '../../linalg/complex.js';
import { median } from '../../linalg/statistics.js';
import { type Delay, MODEL_VARIANCE, type PhaseSample, phaseOfDelay } from '../../recovery/delays/delay.js';
import type { Gauge } from '../gauge/gauge.js';
import { bestRamp } from '../gauge/ramp-search.js';

/** One band's phases, relative to the nominal ones. */
export interface BandPhases {
  readonly frequencyHz: number;
  readonly phase: Float64Array;
  /** Infinite where the sensor has no signal. */
  readonly variance: Float64Array;
  /** Each sensor's say in the band's gauge: 0 unless it is healthy. */
  readonly weight: Float64Array;
  /** What the band leaves undetermined: only its common phase, once it is anchored. */
  readonly gauge: Gauge;
}

/** One for each sensor; undefined for a sensor that no band has heard. */
export type Delays<Fit = Delay> = readonly (Fit | undefined)[];

/** A band whose typical sensor is further than this from its delay does not share the others' gauge. */
export const MISFIT_LIMIT = 30 * DEGREE;
/** Two bands' own ramps, each a shift of up to 2 in direction cosine, differ by at most this. */
export const RAMP_RADIUS = 4;
/** Lattice points times sensors in one search for a ramp, which runs on the main thread. */
export const SEARCH_BUDGET = 2 ** 20;
/** The median of |x| for a unit normal x. */
const MEDIAN_OF_NORMAL = 0.6745;

export function shifted(band: BandPhases, shift: Float64Array): BandPhases {
  return { ...band, phase: band.phase.map((phase, sensor) => phase + shift[sensor]) };
}

/** The band's phases less what the delays predict. */
export function residualOf(band: BandPhases, delays: Delays): BandPhases {
  const phase = band.phase.map((value, sensor) => {
    const delay = delays[sensor];
    return delay ? wrap(value - phaseOfDelay(delay, band.frequencyHz)) : 0;
  });
  return { ...band, phase, weight: band.weight.map((weight, sensor) => (delays[sensor] ? weight : 0)) };
}

/** A robust standard deviation of the healthy sensors' wrapped phases, allowing for those that a gauge absorbs. */
export function scatterOf({ phase, weight, gauge }: BandPhases): number {
  const sizes = phase.filter((_, sensor) => weight[sensor] > 0).map((value) => Math.abs(wrap(value)));
  const freedom = Math.max(1, sizes.length - gauge.basis.length);
  return (median(sizes) / MEDIAN_OF_NORMAL) * Math.sqrt(sizes.length / freedom);
}

/** The shift, near zero, that brings the phases closest to zero. Tukey's weights give a faulty sensor no say. */
export function localShift(band: BandPhases): Float64Array {
  let shift: Float64Array = new Float64Array(band.phase.length);
  for (let round = 0; round < 3; round++) {
    const rest = shifted(band, shift);
    const cutoff = 4.7 * Math.sqrt(scatterOf(rest) ** 2 + MODEL_VARIANCE);
    const errors = rest.phase.map(wrap);
    const weights = band.weight.map((weight, sensor) => weight * Math.max(0, 1 - (errors[sensor] / cutoff) ** 2) ** 2);
    const step = band.gauge.pattern(band.gauge.fit(errors, weights));
    shift = shift.map((value, sensor) => value - step[sensor]);
  }
  return shift;
}

/** The shift that brings the phases closest to zero, searched through their wraps. */
export function searchShift({ phase, weight, gauge }: BandPhases, radius = RAMP_RADIUS): Float64Array {
  const ramp = bestRamp(gauge, fromPolar(phase, weight), radius, SEARCH_BUDGET);
  return ramp.phases.map((value) => -value);
}

/** The shift that makes a band follow the delays. */
export function shiftToward(band: BandPhases, delays: Delays): Float64Array {
  const residual = residualOf(band, delays);
  const coarse = searchShift(residual);
  return localShift(shifted(residual, coarse)).map((fine, sensor) => coarse[sensor] + fine);
}

/** A sensor's phases where it has a signal. No sensor is trusted beyond the scatter of its whole band. */
export function samplesOf(
  bands: readonly BandPhases[],
  sensor: number,
  scatters: readonly number[] = [],
): PhaseSample[] {
  const samples: PhaseSample[] = [];
  bands.forEach(({ frequencyHz, phase, variance }, band) => {
    if (variance[sensor] === Infinity) return;
    samples.push({
      frequencyHz,
      phase: phase[sensor],
      variance: Math.max(variance[sensor], (scatters[band] ?? 0) ** 2),
    });
  });
  return samples;
}
