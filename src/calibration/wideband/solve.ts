import { addScaled } from '../../linalg/real.js';
import { mean, median, quantile, sum, tabulate } from '../../linalg/statistics.js';
import {
  type BandPhases,
  type Delays,
  localShift,
  MISFIT_LIMIT,
  residualOf,
  samplesOf,
  scatterOf,
  searchShift,
  shifted,
} from './bands.js';
import { chainBands, type Start, shiftToPolarities, slopesFromBeat } from './chain.js';
import { type DelayFit, MODEL_VARIANCE, polarityOf, refineDelay } from './delay.js';
import { type FoundDelay, mostAreFree, searchDelay } from './delay-search.js';

export interface Solution {
  /** For each band, the radians to add to its phases. */
  readonly shifts: readonly Float64Array[];
  readonly delays: Delays<DelayFit>;
}

/** Beats to try, as shares of the smallest gap between bands. Lower ones reach further but are noisier. */
const BEAT_SHARES = [1 / 3, 1 / 8];
const POLISH_ROUNDS = 3;
/** One sensor that follows no delay counts against a fit by no more than this. */
const OUTLIER_EVIDENCE = -2;
/** Evidence for each band beyond the first, from a sensor that the delay predicts to within about 15 degrees. */
const CONVINCING_EVIDENCE = 1.5;

export function scattersOf(bands: readonly BandPhases[], delays: Delays): number[] {
  return bands.map((band) => scatterOf(residualOf(band, delays)));
}

export function searchDelays(bands: readonly BandPhases[], scatters?: readonly number[]): Delays<FoundDelay> {
  const samples = Array.from(bands[0].phase, (_, sensor) => samplesOf(bands, sensor, scatters));
  const delays = samples.map((own) => (own.length > 0 ? searchDelay(own) : undefined));
  if (!mostAreFree(delays)) return delays;
  return delays.map((delay, sensor) => (delay && !delay.free ? searchDelay(samples[sensor], true) : delay));
}

/** The healthy sensors' evidence, without the best few, which a gauge can be bent to fit whatever the data. */
function testimony(bands: readonly BandPhases[], delays: Delays<DelayFit>): number[] {
  const healthy = delays.flatMap((fit, sensor) => (fit && bands.some((band) => band.weight[sensor] > 0) ? [fit] : []));
  const absorbed = 1 + Math.max(...bands.map((band) => band.patterns.length));
  return healthy
    .map((fit) => Math.max(OUTLIER_EVIDENCE, fit.evidence))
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
function isTight(bands: readonly BandPhases[], { shifts, delays }: Solution): boolean {
  const excess = bands.map((band, index) => {
    const scatter = scatterOf(residualOf(shifted(band, shifts[index]), delays));
    return scatter ** 2 / (1.5 * median(band.variance) + MODEL_VARIANCE / 4);
  });
  return mean(excess) < 1;
}

/** A ramp common to all bands would pass for free intercepts. This removes it, if polarities are all that is left. */
function interceptShift(bands: readonly BandPhases[], delays: Delays): Float64Array | undefined {
  if (!delays.some((delay) => delay?.free)) return undefined;
  const phase = tabulate(delays.length, (sensor) => {
    const delay = delays[sensor];
    return delay ? refineDelay(samplesOf(bands, sensor), { ...delay, free: true }).intercept : 0;
  });
  const shift = shiftToPolarities({ ...bands[0], phase });
  const doubled = { ...bands[0], phase: phase.map((value, sensor) => 2 * (value + shift[sensor])) };
  return scatterOf(doubled) < MISFIT_LIMIT ? shift : undefined;
}

/** Alternates between the sensors' delays and the bands' gauges, changing the start's shifts in place. */
function polish(bands: readonly BandPhases[], start: Start): Solution {
  const { shifts } = start;
  const current = (): BandPhases[] => bands.map((band, index) => shifted(band, shifts[index]));
  let delays: Delays<DelayFit> = searchDelays(current(), start.scatters);
  for (let round = 0; round < POLISH_ROUNDS; round++) {
    for (const [index, band] of current().entries()) addScaled(shifts[index], 1, localShift(residualOf(band, delays)));
    const scatters = scattersOf(current(), delays);
    const common = round === 0 && interceptShift(current(), delays);
    if (common) for (const shift of shifts) addScaled(shift, 1, common);
    // Reversing every sensor changes nothing, so the majority is called upright.
    const reversed = delays.filter((delay) => delay && !delay.free && polarityOf(delay) < 0);
    if (!common && reversed.length > delays.length / 2)
      for (const shift of shifts) shift.set(shift.map((v) => v + Math.PI));
    delays = searchDelays(current(), scatters);
  }
  return { shifts, delays };
}

function* attempts(bands: readonly BandPhases[]): Generator<Solution> {
  const commonPhases = bands.map((band) =>
    searchShift({
      ...shifted(
        band,
        bands[0].phase.map((v) => -v),
      ),
      patterns: [],
    }),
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
export function solveBands(bands: readonly BandPhases[]): Solution | undefined {
  let best: Solution | undefined;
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
