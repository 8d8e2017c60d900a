import {
  angles,
  type ComplexMatrix,
  type ComplexVector,
  columnOf,
  fromPolar,
  inner,
  magnitudes,
  normalised,
  over,
  scaled,
  times,
} from '../../linalg/complex.js';
import { combine, dot } from '../../linalg/real.js';
import { largest, mean, range, sum } from '../../linalg/statistics.js';
import type { SensorHealth } from '../types.js';
import { Gauge } from './gauge.js';
import { bestRamp, type Ramp } from './ramp-search.js';

/** Random phases match some ramp with m coherence^2 near the log of the ramps tried; this many nats more is no accident. */
const MATCH_MARGIN = { near: 4, far: 10 };
/** Some large ramp matches any phases on fewer sensors than this. */
const LEAST_FOR_FAR = 8;

/** Doubled phases this coherent are within about 15 degrees of a ramp and reversals, which must fit this much better. */
const [POLARITIES_ALONE, BETTER_REVERSED] = [0.87, 0.05];

/** Gains, and which of them to go by. */
export interface JudgedGains {
  readonly gains: ComplexVector;
  readonly health: readonly SensorHealth[];
}

export interface Regauged {
  readonly gains: ComplexVector;
  /** How far the far-field sky has moved. */
  readonly shift: Float64Array;
  /** Whether the gains resemble the target beyond chance, so that its ramp is probably theirs. */
  readonly matched: boolean;
  readonly coherence: number;
}

function phasorsAgainst({ gains, health }: JudgedGains, target: ComplexVector): ComplexVector {
  return fromPolar(
    angles(over(gains, target)),
    Float64Array.from(health, (state) => Number(state === 'ok')),
  );
}

/**
 * Takes out the ambiguous pattern that brings the gains closest to the target. Sources gather around 0 beforehand, so
 * a true ramp is within 1; one up to 2 is taken only if it matches beyond chance, given so many `directions`.
 */
export function closestRamp(gauge: Gauge, directions: number, measured: JudgedGains, target: ComplexVector): Regauged {
  const phasors = phasorsAgainst(measured, target);
  const sensors = sum(magnitudes(phasors));
  const beatsChance = ({ coherence }: Ramp, margin: number): boolean =>
    sensors * coherence ** 2 > Math.min(0.9 * sensors, Math.log(directions) + margin);
  const far = bestRamp(gauge, phasors, 2);
  const ramp = sensors >= LEAST_FOR_FAR && beatsChance(far, MATCH_MARGIN.far) ? far : bestRamp(gauge, phasors, 1);
  const { coefficients, coherence } = ramp;
  const matched = beatsChance(ramp, MATCH_MARGIN.near);
  const pattern = combine(gauge.ramps, coefficients, gauge.sensors);
  return { gains: over(measured.gains, fromPolar(pattern)), shift: coefficients, matched, coherence };
}

/**
 * The target with some sensors reversed, if that is what the gains show. On a small array a ramp can hide much of a
 * reversal, or move it to another sensor, but only by moving the sources off the sky; so the smallest ramp is taken.
 */
export function withReversals(gauge: Gauge, measured: JudgedGains, target: ComplexVector): ComplexVector {
  const phasors = phasorsAgainst(measured, target);
  // Doubling the phases hides the polarities.
  const twice = new Gauge(
    gauge.sensors,
    gauge.ramps.map((ramp) => ramp.map((value) => 2 * value)),
  );
  const doubled = bestRamp(twice, times(phasors, phasors), 1);
  if (doubled.coherence < POLARITIES_ALONE) return target;
  const signs = times(phasors, fromPolar(doubled.phases.map((phase) => -phase / 2))).re.map(Math.sign);
  const majority = sum(signs) < 0 ? -1 : 1;
  const reversed = scaled(
    target,
    signs.map((sign) => sign * majority || 1),
  );
  const [plain, signed] = [target, reversed].map((one) => bestRamp(gauge, phasorsAgainst(measured, one), 1).coherence);
  return signed > plain + BETTER_REVERSED ? reversed : target;
}

/** The weighted mean of log |a / b|; 0 without weights. */
export function levelOver(a: ComplexVector, b: ComplexVector, weights: Float64Array): number {
  return dot(magnitudes(over(a, b)).map(Math.log), weights) / sum(weights) || 0;
}

/** A Fourier or steering matrix hides a ramp too: multiplying by the ratio of two atoms only relabels the atoms. */
export function closestRelabelling(matrix: ComplexMatrix, measured: JudgedGains, target: ComplexVector): ComplexVector {
  const { columns } = matrix;
  const phasors = phasorsAgainst(measured, target);
  const phasesOf = (column: number): ComplexVector => fromPolar(angles(normalised(columnOf(matrix, column))));
  const middle = phasesOf(columns >> 1);
  const ramps = range(columns).map((column) => over(phasesOf(column), middle));
  const matches = ramps.map((ramp) => Math.hypot(...inner(ramp, phasors)));
  return over(measured.gains, ramps[matches.indexOf(largest(matches))]);
}

/**
 * Scales the gains so that their product is 1, with the common phase that is closest to nominal. A sensor that was not
 * measured stands at its nominal gain, in proportion to the others.
 */
export function withUnitProduct(
  measured: JudgedGains & { readonly phaseVariance: Float64Array },
  nominal: ComplexVector,
): ComplexVector {
  const sensors = nominal.re.length;
  const known = range(sensors).filter((i) => Number.isFinite(measured.phaseVariance[i]));
  const ratio = over(measured.gains, nominal);
  const [re, im] = inner(fromPolar(new Float64Array(sensors)), phasorsAgainst(measured, nominal));
  const [sizes, phases] = [magnitudes(ratio), angles(ratio)];
  const level = Math.exp(mean(known.map((i) => Math.log(sizes[i]))));
  const relative = fromPolar(
    phases.map((phase, i) => (known.includes(i) ? phase - Math.atan2(im, re) : 0)),
    sizes.map((size, i) => (known.includes(i) ? size / level : 1)),
  );
  const gains = times(nominal, relative);
  const total = sum(angles(gains));
  const turn = (2 * Math.PI * Math.round(total / (2 * Math.PI)) - total) / sensors;
  return scaled(
    times(gains, fromPolar(new Float64Array(sensors).fill(turn))),
    Math.exp(-mean(magnitudes(gains).map(Math.log))),
  );
}
