import { DEGREE } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, over, times } from '../../linalg/complex.js';
import { added, subtracted, wrapped } from '../../linalg/entrywise.js';
import { dot } from '../../linalg/real.js';
import { smallest, sum } from '../../linalg/statistics.js';
import type { Notice } from '../checks/failure.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import { rampSurvival } from '../fusion/ramp-survival.js';
import { bestRamp, nearestRamp, type Ramp } from '../gauge/ramp-search.js';
import type { PointingMemory } from '../types.js';
import { Clues, type Sighted } from './clues.js';
import { Posterior } from './posterior.js';
import { type Aim, UNKNOWN_SHIFT } from './publish.js';
import { REACH, type ShiftSpace } from './space.js';

/** Gains this coherent, once their ramps are matched, need no search for that. */
const IN_PLACE = 0.9;
const FOUND_FAR = 0.98;
/** The posterior is worked out again when the places, its variance or its age have grown by these factors, or after so many batches. */
const RENEWAL = { places: 1.12, variance: 1.1, age: 1.5, most: 64 };
/** The published shift moves if that cuts its typical error by this factor: readily once it gives bearings, else seldom. */
const WORTH_MOVING = { known: 1.06, vague: 1.5 };

/** A move is never made for less than the ramp of so many radians' error. */
const SLIGHT = 0.003;

/** A band's gains, with the ramp that tracking holds still. */
export interface HeldGains {
  readonly gains: ComplexVector;
  /** 1 for the sensors to go by, and 0 for the others. */
  readonly trusted: Float64Array;
  readonly phaseVariance: Float64Array;
  /** The array may have changed within the last data, so they are of no one moment. */
  readonly isBlend: boolean;
  /** Rises whenever their ramp may have changed. */
  readonly era: number;
  /** The variance of a reference's phases, while their ramp rests on one. */
  readonly reference?: Float64Array;
}

/** Plain data. */
export interface PointingReport {
  /** The true gains are the held ones with the ramp of this shift, in cosines along x, y and z. */
  readonly shift: readonly number[];
  /** The rms length of its error. */
  readonly sigma: number;
  /** How often it has moved, but for when the held gains' own ramp did. */
  readonly moves: number;
}

/** One band's posterior of the ramp. It belongs to no kind of evidence, and outlasts any that leaves the gains alone. */
export class Pointing {
  private clues: Clues;
  private shift: Float64Array;
  private variance: number;
  private moves: number;
  /** The ramp of the evidence's own gains over the held ones, when they were last compared. */
  private frame: Float64Array;
  private remark: Notice | undefined;
  private batches = 0;
  private due = { batches: 0, places: 0, variance: 0 };

  /** Near sources make no shift exact, so where it `isNear` only the bar is given. `held` are stored gains. */
  constructor(
    private readonly space: ShiftSpace,
    private readonly setting: { readonly nominal: ComplexVector; readonly horizon: boolean; readonly isNear: boolean },
    private held?: HeldGains,
    memory?: PointingMemory,
  ) {
    this.clues = new Clues(space, memory);
    this.frame = space.origin;
    this.shift = memory ? Float64Array.from(memory.shift) : space.origin;
    [this.variance, this.moves] = [memory?.variance ?? UNKNOWN_SHIFT ** 2, memory?.moves ?? 0];
    if (!held || memory) return;
    // Earlier releases stored no posterior, and their gains stand until there are data.
    if (held.reference) this.clues.refer(held.reference);
    this.clues.expect(setting.nominal, held, this.shift);
    this.variance = this.posterior(held).about(this.shift).bar ** 2;
  }

  report(): PointingReport {
    const { space, shift, variance, moves } = this;
    return { shift: [...space.inWorld(shift)], sigma: Math.min(UNKNOWN_SHIFT, Math.sqrt(variance)), moves };
  }

  /** Where the zenith seems to be under the gains that were last sighted with, and the bar of that. */
  zenith(): Aim | undefined {
    const isFound = !this.setting.isNear && this.variance < UNKNOWN_SHIFT ** 2;
    return isFound ? { shift: subtracted(this.shift, this.frame), sigma: Math.sqrt(this.variance) } : undefined;
  }

  /** With those of the evidence, which does not know of a reference that was heard before. */
  notices(others: readonly Notice[]): Notice[] {
    const wasHeard = this.clues.hasReference || this.remark;
    return [
      ...others.filter(({ cause }) => !(wasHeard && cause === 'reference-unheard')),
      ...(this.remark ? [this.remark] : []),
    ];
  }

  memory(): PointingMemory {
    const { shift, variance, moves } = this;
    return { shift: [...shift], variance, moves, ...this.clues.memory() };
  }

  /** Each phase has drifted by this variance, and so has the ramp, which tracking cannot follow. */
  age(variance: number): void {
    this.clues.age(variance);
    this.variance += this.space.spreadOf(variance) ** 2;
  }

  /** Takes gains that the latest data confirm, and what their evidence saw. */
  hear(held: HeldGains, sighted?: Sighted): void {
    if (held.isBlend || sum(held.trusted) < held.trusted.length / 2) {
      this.variance = UNKNOWN_SHIFT ** 2;
      return;
    }
    const before = this.held;
    const isNewEra = held.era !== before?.era;
    if (isNewEra) this.carryOver(before, held);
    const isReferred = held.reference !== undefined && held.reference !== before?.reference;
    if (held.reference && isReferred) {
      this.clues.refer(held.reference);
      this.remark = undefined;
    }
    this.held = held;
    const frame = sighted && this.frameOf(sighted.gains, held);
    const isNews = sighted && frame && this.clues.take(sighted, frame);
    const { batches, places, variance } = this.due;
    if (isNewEra || isReferred || isNews) this.batches = 0;
    else if (++this.batches < batches && this.clues.places < places && this.variance <= variance) return;
    this.decide(held, isNewEra);
  }

  /** For gains that are not to be trusted any more. */
  forget(): void {
    this.clues = new Clues(this.space);
    this.shift = this.space.origin;
    this.variance = UNKNOWN_SHIFT ** 2;
    this.held = this.remark = undefined;
  }

  /** What is known of the ramp stands if the gains are the same but for a ramp, beyond chance. */
  private carryOver(before: HeldGains | undefined, now: HeldGains): void {
    const { space } = this;
    const hadReference = this.clues.hasReference;
    this.frame = space.origin;
    if (before) {
      const trusted = before.trusted.map((value, i) => value * now.trusted[i]);
      const turn = angles(over(now.gains, before.gains));
      const { coefficients, phases } = this.rampIn(fromPolar(turn, trusted));
      const phase = wrapped(subtracted(turn, phases));
      const isOnlyTurned = dot(phase, phase) < 1e-6;
      const phaseVariance = added(before.phaseVariance, now.phaseVariance).map((value, i) => value / trusted[i]);
      if (
        isOnlyTurned ||
        rampSurvival({ gauge: space.gauge, phaseVariance }, { phase }) >= -Math.log(THRESHOLDS.anchorChance)
      ) {
        this.clues.move(coefficients);
        this.shift = this.setting.isNear ? space.origin : subtracted(this.shift, coefficients);
        return;
      }
    }
    this.forget();
    if (hadReference) this.remark = { cause: 'reference-lost' };
  }

  /** The shift by which other gains' ramp exceeds the held ones'. Undefined if they differ by much more than a ramp. */
  private frameOf(gains: ComplexVector, { gains: held, trusted }: HeldGains): Float64Array | undefined {
    const turned = times(held, fromPolar(this.space.phases(this.frame)));
    const { coefficients, coherence } = this.rampIn(fromPolar(angles(over(gains, turned)), trusted));
    const isNear = Math.hypot(...coefficients) < this.space.spreadOf(1);
    // Some far ramp matches almost any phases, so one is believed only if it matches closely.
    if (coherence < (isNear ? IN_PLACE ** 2 : FOUND_FAR)) return undefined;
    this.frame = added(this.frame, coefficients);
    return this.frame;
  }

  private rampIn(phasors: ComplexVector): Ramp {
    const near = nearestRamp(this.space.gauge, phasors);
    const isExact = near.coherence > IN_PLACE && Math.hypot(...near.coefficients) < this.space.spreadOf(1);
    return isExact ? near : bestRamp(this.space.gauge, phasors, 2 * REACH);
  }

  private posterior(held: HeldGains): Posterior {
    const { likelihood, detail } = this.clues.evidence(meanVariance(held), this.setting.horizon);
    return new Posterior(this.space, likelihood, detail, this.clues.centre ?? this.shift);
  }

  private decide(held: HeldGains, isFirst: boolean): void {
    const { space, clues, setting } = this;
    clues.expect(setting.nominal, held, this.shift);
    const posterior = this.posterior(held);
    let standing = posterior.about(this.shift);
    const best = setting.isNear ? this.shift : posterior.median();
    const moved = posterior.about(best);
    const worth = moved.bar < THRESHOLDS.usableDegrees * DEGREE ? WORTH_MOVING.known : WORTH_MOVING.vague;
    if (standing.typical > worth * moved.typical && space.distance(best, this.shift) > space.spreadOf(SLIGHT ** 2)) {
      [this.shift, standing] = [added(this.shift, space.between(this.shift, best)), moved];
      this.moves += Number(!isFirst);
    }
    this.variance = standing.bar ** 2;
    const miss = clues.referenceMiss(this.shift, meanVariance(held));
    if (clues.hasReference) this.remark = miss ? { cause: 'reference-denied', cosines: miss } : undefined;
    this.due = {
      batches: smallest([RENEWAL.age * this.batches, this.batches + RENEWAL.most]),
      places: RENEWAL.places * clues.places + 0.5,
      variance: RENEWAL.variance * this.variance,
    };
  }
}

function meanVariance({ phaseVariance, trusted }: HeldGains): number {
  return dot(phaseVariance, trusted) / (sum(trusted) || 1);
}
