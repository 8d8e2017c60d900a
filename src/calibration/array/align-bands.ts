import { mean, median, quantile, sum, tabulate } from '../../linalg/statistics.js';
import { type DelayFit, MODEL_VARIANCE, polarityOf, refineDelay } from '../../recovery/delays/delay.js';
import { evidenceBySensor, type FoundDelay, mostAreFree, searchArray } from '../../recovery/delays/delay-search.js';
import {
  type BandPhases,
  type Delays,
  localShift,
  residualOf,
  samplesOf,
  scatterOf,
  searchShift,
  shifted,
} from './band-phases.js';
import { chainBands, type Start, shiftToPolarities, slopesFromBeat } from './unwrap-starts.js';

export interface BandSolution {
  /** For each band, the radians to add to its phases. */
  readonly shifts: readonly Float64Array[];
  readonly delays: Delays<DelayFit>;
}

/** Beats to try, as shares of the smallest gap between bands. Lower ones reach further but are noisier. */
const BEAT_SHARES = [1 / 3, 1 / 8];
/** The evidence that the best of all ramps can gain by chance. */
const RAMP_PENALTY = 10;
/** Evidence for each band beyond the first, from a sensor that the delay predicts to within about 5 degrees. */
const CONVINCING_EVIDENCE = 2.3;

export function scattersOf(bands: readonly BandPhases[], delays: Delays): number[] {
  return bands.map((band) => scatterOf(residualOf(band, delays)));
}

export function searchDelays(bands: readonly BandPhases[], scatters?: readonly number[]): Delays<FoundDelay> {
  return searchArray(Array.from(bands[0].phase, (_, sensor) => samplesOf(bands, sensor, scatters)));
}

/** The healthy sensors' evidence, without the best few, which a gauge can be bent to fit whatever the data. */
function testimony(bands: readonly BandPhases[], delays: Delays<DelayFit>): number[] {
  const absorbed = Math.max(...bands.map((band) => band.gauge.basis.length));
  return evidenceBySensor(delays)
    .filter((_, sensor) => bands.some((band) => band.weight[sensor] > 0))
    .sort((a, b) => a - b)
    .slice(0, -absorbed);
}

/** Log odds that the bands share a gauge and the sensors have these delays, against chance. */
export function evidenceOf(bands: readonly BandPhases[], delays: Delays<DelayFit>): number {
  return sum(testimony(bands, delays));
}

/** Whether three sensors in four fit so well that no other gauge is worth seeking. */
export function isConvincing(bands: readonly BandPhases[], delays: Delays<DelayFit>): boolean {
  return quantile(testimony(bands, delays), 0.25) > CONVINCING_EVIDENCE * (bands.length - 1);
}

/** Whether the bands' scatter is about what their error bars allow. */
function isTight(bands: readonly BandPhases[], { shifts, delays }: BandSolution): boolean {
  const excess = bands.map((band, index) => {
    const scatter = scatterOf(residualOf(shifted(band, shifts[index]), delays));
    return scatter ** 2 / (1.5 * median(band.variance) + MODEL_VARIANCE / 4);
  });
  return mean(excess) < 1;
}

/** The solution with one more shift for every band. */
function turned(bands: readonly BandPhases[], { shifts, delays }: BandSolution, common: Float64Array): BandSolution {
  const current = (own: readonly Float64Array[]): BandPhases[] => bands.map((band, index) => shifted(band, own[index]));
  const moved = shifts.map((shift) => shift.map((value, sensor) => value + common[sensor]));
  return { shifts: moved, delays: searchDelays(current(moved), scattersOf(current(shifts), delays)) };
}

/** A ramp common to all bands would pass for free intercepts. This removes it, if polarities are all that is left. */
function withPolarities(bands: readonly BandPhases[], solution: BandSolution): BandSolution {
  const { shifts, delays } = solution;
  if (!delays.some((delay) => delay?.free)) return solution;
  const current = bands.map((band, index) => shifted(band, shifts[index]));
  const phase = tabulate(delays.length, (sensor) => {
    const delay = delays[sensor];
    return delay ? refineDelay(samplesOf(current, sensor), { ...delay, free: true }).intercept : 0;
  });
  const common = shiftToPolarities({ ...bands[0], phase });
  const other = turned(bands, solution, common);
  const penalty = Math.max(...common) - Math.min(...common) > Math.PI / 2 ? RAMP_PENALTY : 0;
  const isBetter = evidenceOf(bands, other.delays) > evidenceOf(bands, delays) + penalty;
  return isBetter && !mostAreFree(other.delays) ? other : solution;
}

/** Reversing every sensor changes nothing, so the majority is called upright. */
function upright(bands: readonly BandPhases[], solution: BandSolution): BandSolution {
  const { delays } = solution;
  const reversed = delays.filter((delay) => delay && !delay.free && polarityOf(delay) < 0);
  if (2 * reversed.length <= delays.length) return solution;
  return turned(bands, solution, new Float64Array(delays.length).fill(Math.PI));
}

/** Fits the bands' gauges to the sensors' delays, and then the delays to the gauges. */
function alternate(bands: readonly BandPhases[], { shifts, delays }: BandSolution): BandSolution {
  const moved = shifts.map((shift, index) => {
    const step = localShift(residualOf(shifted(bands[index], shift), delays));
    return step.map((value, sensor) => value + shift[sensor]);
  });
  const current = bands.map((band, index) => shifted(band, moved[index]));
  return { shifts: moved, delays: searchDelays(current, scattersOf(current, delays)) };
}

function polish(bands: readonly BandPhases[], { shifts, scatters }: Start): BandSolution {
  const current = bands.map((band, index) => shifted(band, shifts[index]));
  let solution = alternate(bands, { shifts, delays: searchDelays(current, scatters) });
  for (let round = 0; round < 2; round++) solution = alternate(bands, withPolarities(bands, solution));
  return upright(bands, solution);
}

function* attempts(bands: readonly BandPhases[]): Generator<BandSolution> {
  // First the ramps as given, with the common phases brought to the lowest band's.
  const lessLowest = bands[0].phase.map((value) => -value);
  const commonPhases = bands.map((band) =>
    searchShift({ ...shifted(band, lessLowest), gauge: band.gauge.withoutRamps() }),
  );
  yield polish(bands, { shifts: commonPhases });
  yield polish(bands, chainBands(bands));
  for (const share of BEAT_SHARES) {
    const slopes = slopesFromBeat(bands, share);
    if (slopes) yield polish(bands, chainBands(bands, { slopes }));
  }
  if (bands.length > 4) yield polish(bands, chainBands(bands, { secondBest: true }));
}

/**
 * Finds every band's gauge and every sensor's delay together, from starts that suit ever longer delays.
 * Undefined if no delays explain the phases better than chance would.
 */
export function solveBands(bands: readonly BandPhases[]): BandSolution | undefined {
  let best: BandSolution | undefined;
  let toBeat = 2 * bands.length;
  let tried = 0;
  for (const solution of attempts(bands)) {
    tried++;
    const evidence = evidenceOf(bands, solution.delays);
    if (evidence > toBeat) {
      best = solution;
      // An earlier start moves the bands less, so a later one must be clearly better.
      toBeat = evidence + 5;
    }
    // The gauges as given may polish into a fair but false fit, so only a tight one spares the chain.
    if (best && isConvincing(bands, best.delays) && (tried > 1 || isTight(bands, best))) break;
  }
  return best;
}
