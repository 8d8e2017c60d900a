import { addScaled } from '../../linalg/real.js';
import { quantile, sum, tabulate } from '../../linalg/statistics.js';
import {
  type BandPhases,
  type Delays,
  localShift,
  residualOf,
  samplesOf,
  scatterOf,
  searchShift,
  shifted,
} from './bands.js';
import { chainBands, type Start, slopesFromBeat } from './chain.js';
import { DEGREE, type DelayFit, polarityOf, refineDelay, wrap } from './delay.js';
import { type FoundDelay, searchDelay } from './delay-search.js';

export interface Solution {
  /** For each band, the radians to add to its phases. */
  readonly shifts: readonly Float64Array[];
  readonly delays: Delays<DelayFit>;
  /** Whether the bands' own gauges were already about right. */
  readonly asGiven: boolean;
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
  return Array.from(bands[0].phase, (_, sensor) => {
    const samples = samplesOf(bands, sensor, scatters);
    return samples.length > 0 ? searchDelay(samples) : undefined;
  });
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

/** A ramp common to all bands would pass for free intercepts. This removes it, if polarities are all that is left. */
function interceptShift(bands: readonly BandPhases[], delays: Delays): Float64Array | undefined {
  if (bands.length < 3) return undefined;
  const phase = tabulate(delays.length, (sensor) => {
    const delay = delays[sensor];
    return delay ? wrap(2 * refineDelay(samplesOf(bands, sensor), { ...delay, free: true }).intercept) / 2 : 0;
  });
  const intercepts = { ...bands[0], phase };
  const shift = localShift(intercepts);
  return scatterOf(shifted(intercepts, shift)) < 10 * DEGREE ? shift : undefined;
}

/** Alternates between the sensors' delays and the bands' gauges, changing the start's shifts in place. */
function polish(bands: readonly BandPhases[], start: Start, asGiven: boolean): Solution {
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
    if (reversed.length > delays.length / 2) for (const shift of shifts) shift.set(shift.map((v) => v + Math.PI));
    delays = searchDelays(current(), scatters);
  }
  return { shifts, delays, asGiven };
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
  yield polish(bands, { shifts: commonPhases }, true);
  yield polish(bands, chainBands(bands), false);
  for (const share of BEAT_SHARES) {
    const slopes = slopesFromBeat(bands, share);
    if (slopes) yield polish(bands, chainBands(bands, { slopes }), false);
  }
  if (bands.length > 4) yield polish(bands, chainBands(bands, { secondBest: true }), false);
}

/**
 * Finds every band's gauge and every sensor's delay together, from starts that suit ever longer delays.
 * Undefined if no delays explain the phases better than chance would.
 */
export function solveBands(bands: readonly BandPhases[]): Solution | undefined {
  let best: Solution | undefined;
  let toBeat = 2 * bands.length;
  for (const solution of attempts(bands)) {
    const evidence = evidenceOf(bands, solution.delays);
    if (evidence <= toBeat) continue;
    best = solution;
    // An earlier start moves the bands less, so a later one must be clearly better.
    toBeat = evidence + 5;
    if (isConvincing(bands, solution.delays)) break;
  }
  return best;
}
