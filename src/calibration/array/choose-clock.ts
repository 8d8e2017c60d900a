import { TURN } from '../../linalg/angles.js';
import { addScaled } from '../../linalg/real.js';
import { range, sum, tabulate } from '../../linalg/statistics.js';
import { mostAreFree } from '../../recovery/delays/delay-search.js';
import type { Gauge } from '../gauge/gauge.js';
import type { BandSolution } from './align-bands.js';
import { type BandPhases, searchShift, shifted, shiftToward } from './band-phases.js';

// Delaying every sensor by t + p.v, for any t and v, moves the clock and the sky but keeps the bands aligned.
// The functions here choose t and v, and give each band's shift for that choice.

const TRIALS = 64;
/** Primes' roots, whose multiples spread evenly and independently over the sensors. */
const STRIDES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29].map(Math.sqrt);

function advanced(bands: readonly BandPhases[], { shifts }: BandSolution, seconds: Float64Array): Float64Array[] {
  return bands.map((band, index) => shifts[index].map((shift, i) => shift + TURN * band.frequencyHz * seconds[i]));
}

/** The choice that leaves one band's phases as they are. */
export function pinnedShifts(bands: readonly BandPhases[], solution: BandSolution, pin: BandPhases): Float64Array[] {
  const seconds = shiftToward(pin, solution.delays).map((shift) => -shift / (TURN * pin.frequencyHz));
  return advanced(bands, solution, seconds);
}

/** A third of the sensors or more that lie on one trend to within the tolerance, if there are any; else them all. */
function consensus(gauge: Gauge, seconds: Float64Array, usable: Float64Array, tolerance: number): Float64Array {
  const candidates = range(seconds.length).filter((sensor) => usable[sensor] > 0);
  let best = usable;
  let toBeat = gauge.basis.length + Math.max(2, (candidates.length - gauge.basis.length) / 3);
  for (let trial = 1; trial <= TRIALS; trial++) {
    const chosen = new Float64Array(seconds.length);
    for (const stride of STRIDES.slice(0, gauge.basis.length)) {
      chosen[candidates[Math.floor(((trial * stride) % 1) * candidates.length)]] = 1;
    }
    const near = gauge
      .removeRamp(seconds, chosen)
      .map((rest, sensor) => (Math.abs(rest) < tolerance ? usable[sensor] : 0));
    if (sum(near) <= toBeat) continue;
    best = near;
    toBeat = sum(near);
  }
  return best;
}

/**
 * The choice closest to the nominal gains: delays with no mean and no trend across the array, or across a large group
 * of sensors that agree, so that a second recorder's offset is not mistaken for a tilt.
 */
export function nominalShifts(bands: readonly BandPhases[], solution: BandSolution): Float64Array[] {
  const { delays } = solution;
  const top = bands[bands.length - 1];
  const seconds = tabulate(delays.length, (sensor) => delays[sensor]?.seconds ?? 0);
  const usable = tabulate(delays.length, (sensor) => Number(bands.some((band) => band.weight[sensor] > 0)));
  const rest = top.gauge.removeRamp(seconds, consensus(top.gauge, seconds, usable, 1 / (8 * top.frequencyHz)));
  const trend = seconds.map((value, sensor) => value - rest[sensor]);
  const shifts = advanced(bands, solution, trend);
  if (mostAreFree(delays)) {
    // Free intercepts can also absorb a ramp that is the same in every band.
    const middle = bands.length >> 1;
    const common = searchShift(shifted(bands[middle], shifts[middle]));
    for (const shift of shifts) addScaled(shift, 1, common);
  }
  return shifts;
}
