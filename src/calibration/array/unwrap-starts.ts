import { wrap } from '../../linalg/angles.js';
import { dot } from '../../linalg/real.js';
import { range, tabulate } from '../../linalg/statistics.js';
import { Gauge } from '../gauge/gauge.js';
import { type BandPhases, MISFIT_LIMIT, RAMP_RADIUS, scatterOf, searchShift, shifted } from './band-phases.js';

/** A first guess at the bands' gauges. */
export interface Start {
  /** For each band, the radians to add to its phases. */
  readonly shifts: Float64Array[];
  /** For a band that did not fit, by how much. */
  readonly scatters?: readonly number[];
}

export interface ChainOptions {
  /** Radians per hertz, to predict the second band from the first. 0 if absent. */
  readonly slopes?: Float64Array;
  /** Leaves the two closest bands to the end, in case one of them is wrong. */
  readonly secondBest?: boolean;
}

/** Weighted sums for one sensor's straight line of unwrapped phase against frequency. */
class PhaseLine {
  #weight = 0;
  #meanHz = 0;
  #meanPhase = 0;
  #spread = 0;
  #covariance = 0;
  readonly #guessedSlope: number;

  constructor(guessedSlope: number) {
    this.#guessedSlope = guessedSlope;
  }

  get known(): boolean {
    return this.#weight > 0;
  }

  at(frequencyHz: number): number {
    const slope = this.#spread > 0 ? this.#covariance / this.#spread : this.#guessedSlope;
    return this.#meanPhase + slope * (frequencyHz - this.#meanHz);
  }

  /** Takes the count of wraps that lies closest to the line so far. */
  add(frequencyHz: number, wrapped: number, weight: number): void {
    if (weight === 0) return;
    const phase = this.at(frequencyHz) + wrap(wrapped - this.at(frequencyHz));
    const [across, up] = [frequencyHz - this.#meanHz, phase - this.#meanPhase];
    const share = weight / (this.#weight + weight);
    this.#spread += this.#weight * share * across ** 2;
    this.#covariance += this.#weight * share * across * up;
    this.#meanHz += share * across;
    this.#meanPhase += share * up;
    this.#weight += weight;
  }
}

/** The two closest bands, then always the band closest to one already taken. */
function nearestFirst(bands: readonly BandPhases[], last: readonly number[] = []): number[] {
  const order: number[] = [];
  const left = range(bands.length).filter((band) => !last.includes(band));
  while (left.length > 0) {
    const gapOf = (band: number): number => {
      const others = order.length > 0 ? order : left.filter((other) => other !== band);
      return Math.min(...others.map((other) => Math.abs(bands[other].frequencyHz - bands[band].frequencyHz)));
    };
    const gaps = left.map(gapOf);
    order.push(...left.splice(gaps.indexOf(Math.min(...gaps)), 1));
  }
  return [...order, ...last];
}

/** The shift that brings phases closest to 0 or pi, with as few as can be at pi. */
export function shiftToPolarities(band: BandPhases): Float64Array {
  const twice = (values: Float64Array): Float64Array => values.map((value) => 2 * value);
  const agreement = (shift: Float64Array, harmonic: number): number =>
    dot(
      band.weight,
      shifted(band, shift).phase.map((phase) => Math.cos(harmonic * phase)),
    );
  const plain = searchShift(band);
  // Doubling hides polarity, and so works even when half of the sensors are reversed.
  const halved = searchShift({
    ...band,
    phase: twice(band.phase),
    gauge: new Gauge(band.phase.length, band.gauge.ramps.map(twice)),
  }).map((v) => v / 2);
  if (agreement(plain, 2) >= 0.9 * agreement(halved, 2)) return plain;
  return agreement(halved, 1) < 0 ? halved.map((value) => value + Math.PI) : halved;
}

/**
 * Shifts that make every sensor's phase a straight line through 0 or pi, found band by band.
 * Close bands differ by little but their ramps, however often a delay wraps at either; each band taken lengthens the
 * lines that predict the next.
 */
export function chainBands(bands: readonly BandPhases[], { slopes, secondBest }: ChainOptions = {}): Start {
  const lines = Array.from(bands[0].phase, (_, sensor) => new PhaseLine(slopes?.[sensor] ?? 0));
  const order = nearestFirst(bands, secondBest ? nearestFirst(bands).slice(0, 2) : []);
  const scatters = bands.map(() => 0);
  const shifts: Float64Array[] = [];
  for (const [place, index] of order.entries()) {
    const band = bands[index];
    const phase = band.phase.map((value, sensor) => value - lines[sensor].at(band.frequencyHz));
    const weight = band.weight.map((value, sensor) => (lines[sensor].known ? value : 0));
    const residual = { ...band, phase, weight };
    shifts[index] = place === 0 ? new Float64Array(lines.length) : searchShift(residual);
    const scatter = scatterOf(shifted(residual, shifts[index]));
    if (place > 1 && scatter > 1.5 * MISFIT_LIMIT) {
      scatters[index] = scatter;
      continue;
    }
    for (const [sensor, line] of lines.entries()) {
      line.add(band.frequencyHz, band.phase[sensor] + shifts[index][sensor], band.weight[sensor]);
    }
  }
  const common = shiftToPolarities({
    ...bands[order[0]],
    phase: tabulate(lines.length, (sensor) => lines[sensor].at(0)),
    weight: tabulate(lines.length, (sensor) => Number(lines[sensor].known)),
  });
  return { shifts: shifts.map((shift) => shift.map((value, sensor) => value + common[sensor])), scatters };
}

/**
 * Rough slopes for delays that wrap even between the closest bands. The product g_a g_b / (g_c g_d) behaves as a band
 * at the beat f_a + f_b - f_c - f_d, which can be far lower than any gap. This uses the beat nearest `share` of the
 * smallest gap, and gives undefined if there is none within a factor of two.
 */
export function slopesFromBeat(bands: readonly BandPhases[], share: number): Float64Array | undefined {
  const [first, second] = nearestFirst(bands).map((band) => bands[band].frequencyHz);
  const wanted = share * Math.abs(first - second);
  const pairs = bands
    .flatMap((a, index) => bands.slice(index).map((b) => ({ a, b, sum: a.frequencyHz + b.frequencyHz })))
    .sort((one, other) => one.sum - other.sum);
  let best: { members: BandPhases[]; beat: number } | undefined;
  let leastMiss = Math.LN2;
  for (let low = 0; low < pairs.length; low++) {
    for (let high = low + 1; high < pairs.length && pairs[high].sum - pairs[low].sum < 2 * wanted; high++) {
      const beat = pairs[high].sum - pairs[low].sum;
      const miss = Math.abs(Math.log(beat / wanted));
      if (miss >= leastMiss) continue;
      leastMiss = miss;
      best = { members: [pairs[high].a, pairs[high].b, pairs[low].a, pairs[low].b], beat };
    }
  }
  if (!best) return undefined;
  const { members, beat } = best;
  const [a, b, c, d] = members;
  const product = {
    ...b,
    phase: a.phase.map((phase, sensor) => phase + b.phase[sensor] - c.phase[sensor] - d.phase[sensor]),
    weight: a.weight.map((_, sensor) => Math.min(...members.map((band) => band.weight[sensor]))),
  };
  const { phase } = shifted(product, searchShift(product, 1.5 * RAMP_RADIUS));
  return phase.map((value, sensor) => (product.weight[sensor] > 0 ? wrap(value) / beat : 0));
}
