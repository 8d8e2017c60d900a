import { DEGREE, wrap } from '../../linalg/angles.js';
import { dot } from '../../linalg/real.js';
import { range, sum } from '../../linalg/statistics.js';
import type { FoundDelay } from '../../recovery/delays/delay-search.js';
import { type BandSolution, evidenceOf, isConvincing, solveBands } from './align-bands.js';
import {
  type BandPhases,
  type Delays,
  localShift,
  MISFIT_LIMIT,
  residualOf,
  scatterOf,
  searchShift,
  shifted,
  shiftToward,
} from './band-phases.js';
import type { BandState } from './band-state.js';
import { nominalShifts, pinnedShifts } from './choose-clock.js';
import { DelayTracker } from './delay-tracker.js';

/** A published band is not moved for less than this, nor any band for less than its sensors' scatter could explain. */
const NEGLIGIBLE_SHIFT = DEGREE;
/** The most that a band moves in one update when its calibrator's gauge has wandered from the others'. */
const CREEP = 0.1 * DEGREE;

function sizeOf(shift: Float64Array, { weight }: BandPhases): number {
  const squares = shift.map((value) => wrap(value) ** 2);
  return Math.sqrt(dot(weight, squares) / (sum(weight) || 1));
}

const phasesOf = (bands: readonly BandState[]): BandPhases[] => bands.map((band) => band.phases);
const joinedOf = (bands: readonly BandState[]): BandState[] => bands.filter((band) => band.joined);

/**
 * Brings bands into one gauge and keeps them there. A band that has joined stays put while others come and go;
 * it moves only for an anchor, or when more bands prove that the fit which placed it was wrong.
 */
export class SharedGauge {
  readonly #nearField: boolean;
  #tracker?: DelayTracker;
  /** Updates since a band last arrived or fell out. Bands that are still apart are retried whenever this doubles. */
  #wait = 0;
  #updates = 0;

  constructor(nearField: boolean) {
    this.#nearField = nearField;
  }

  /** Takes the trustworthy bands, lowest first, and gives the delays of those that have joined. */
  update(bands: readonly BandState[]): Delays<FoundDelay> | undefined {
    this.#follow(bands);
    this.#wait = bands.every((band) => band.published) ? this.#wait + 1 : 1;
    const due = (this.#wait & (this.#wait - 1)) === 0;
    if (due && bands.length > 1 && bands.some((band) => !band.joined)) this.#gather(bands);
    return this.#tracker?.delays;
  }

  #refit(bands: readonly BandState[]): void {
    const joined = joinedOf(bands);
    this.#tracker = joined.length > 1 ? new DelayTracker(phasesOf(joined)) : undefined;
  }

  /** Tracks the delays, lets go of bands that no longer follow them, and takes up their wander. */
  #follow(bands: readonly BandState[]): void {
    const joined = joinedOf(bands);
    if (this.#tracker && joined.length > 1) this.#tracker.update(phasesOf(joined));
    else this.#refit(bands);
    if (!this.#tracker) return;
    const checked = joined[this.#updates++ % joined.length];
    for (const band of joined) {
      const { delays } = this.#tracker;
      if (band.hasNews && (this.#nearField || band === checked)) this.#takeUpWander(band, delays);
      if (scatterOf(residualOf(band.phases, delays)) > MISFIT_LIMIT) {
        band.joined = false;
        this.#wait = 0;
      }
    }
    if (joined.some((band) => !band.joined)) this.#refit(bands);
  }

  /** A far-field gauge only creeps. A near-field one is partly measured, and so may jump with any batch. */
  #takeUpWander(band: BandState, delays: Delays): void {
    const residual = residualOf(band.phases, delays);
    // With fewer sensors, one sensor's fault cannot be told from a change of gauge.
    if (residual.weight.filter((weight) => weight > 0).length < 2 * residual.gauge.ramps.length + 3) return;
    const shift = localShift(residual);
    const size = sizeOf(shift, residual);
    if (size <= Math.max(2 * NEGLIGIBLE_SHIFT, scatterOf(shifted(residual, shift)))) return;
    band.move(this.#nearField ? shift : shift.map((value) => (value * CREEP) / size));
  }

  #gather(bands: readonly BandState[]): void {
    const firstAnchor =
      bands.some((band) => band.estimate.anchored) && !joinedOf(bands).some((band) => band.estimate.anchored);
    if (!firstAnchor) {
      this.#admit(bands);
      const together = bands.every((band) => band.joined);
      if (together && this.#tracker && isConvincing(phasesOf(bands), this.#tracker.delays)) return;
    }
    if (this.#solveAfresh(bands, firstAnchor)) this.#admit(bands);
    else if (!this.#tracker && !this.#nearField) this.#matchLowest(bands);
  }

  /** A few sensors cannot prove any delays. New bands can still agree with the lowest, where a ramp hides the least. */
  #matchLowest([lowest, ...others]: readonly BandState[]): void {
    const lessLowest = lowest.phases.phase.map((value) => -value);
    for (const band of others.filter(({ published }) => !published)) {
      const difference = shifted(band.phases, lessLowest);
      const shift = searchShift(difference);
      if (sizeOf(shifted(difference, shift).phase, difference) < MISFIT_LIMIT / 2) band.move(shift);
    }
  }

  /** Moves each band that is apart to the delays of those that have joined, if it then follows them. */
  #admit(bands: readonly BandState[]): void {
    const delays = this.#tracker?.delays;
    const apart = bands.filter((band) => !band.joined);
    if (!delays || apart.length === 0) return;
    for (const band of apart) this.#join(band, shiftToward(band.phases, delays), delays);
    this.#refit(bands);
  }

  #join(band: BandState, shift: Float64Array, delays: Delays): void {
    const scatter = scatterOf(residualOf(shifted(band.phases, shift), delays));
    band.joined = scatter < MISFIT_LIMIT;
    const negligible = Math.max(band.published ? NEGLIGIBLE_SHIFT : 0, scatter / 2);
    if (!band.joined || sizeOf(shift, band.phases) <= negligible) return;
    // The product of the gains is kept where that costs next to nothing.
    const excess = wrap(sum(shift)) / shift.length;
    band.move(
      Math.abs(excess) < Math.max(scatter, NEGLIGIBLE_SHIFT / 2) ? shift.map((value) => value - excess) : shift,
    );
  }

  #solveAfresh(bands: readonly BandState[], firstAnchor: boolean): boolean {
    // Anchored bands leave only their common phases to find, and gains that are merely held may be out of date.
    const anchored = bands.filter((band) => band.estimate.anchored && !this.#nearField);
    const locked = bands.filter((band) => band.estimate.state === 'locked' || band.estimate.anchored);
    const chosen = [anchored, locked].find((some) => some.length > 1) ?? bands;
    const phases = chosen.map((band) => (chosen === anchored ? band.phases : band.unanchoredPhases));
    const solution = solveBands(phases);
    if (!solution || (!firstAnchor && !this.#isClearlyBetter(chosen, evidenceOf(phases, solution.delays))))
      return false;

    const shifts = this.#chooseShifts(chosen, phases, solution);
    const { delays } = new DelayTracker(phases.map((band, index) => shifted(band, shifts[index])));
    for (const band of bands) band.joined = false;
    for (const [index, band] of chosen.entries()) this.#join(band, shifts[index], delays);
    this.#refit(bands);
    return true;
  }

  #isClearlyBetter(bands: readonly BandState[], evidence: number): boolean {
    const joined = phasesOf(joinedOf(bands));
    if (joined.length < 2) return true;
    const { delays } = new DelayTracker(joined);
    return evidence > evidenceOf(joined, delays) + 5 + delays.length / 2;
  }

  /** Keeps the gauge of the band with the best claim; if none has any, takes the one closest to nominal. */
  #chooseShifts(bands: readonly BandState[], phases: BandPhases[], solution: BandSolution): readonly Float64Array[] {
    const asGiven = solution.shifts.every((shift, index) => sizeOf(shift, phases[index]) < MISFIT_LIMIT / 2);
    const rampsAreOpen = phases[0].gauge.ramps.length > 0;
    const claims: ((band: BandState) => boolean)[] = [
      (band) => band.estimate.anchored && rampsAreOpen,
      (band) => band.joined,
      (band) => band.published,
      // Near sources hide only a modest ramp, so the calibrators' own choice is safer than any other.
      () => this.#nearField && !asGiven,
    ];
    const claimants = claims.map((claim) => range(bands.length).filter((index) => claim(bands[index])));
    const pins = claimants.find((some) => some.length > 0);
    if (!pins) return asGiven ? solution.shifts : nominalShifts(phases, solution);
    // Of equal claims, the one that moves the others least.
    const none = new Float64Array(solution.delays.length);
    const choices = pins.map((pin) => pinnedShifts(phases, solution, phases[pin]).with(pin, none));
    const costs = choices.map((shifts) => sum(pins.map((pin) => sizeOf(shifts[pin], phases[pin]))));
    return choices[costs.indexOf(Math.min(...costs))];
  }
}
