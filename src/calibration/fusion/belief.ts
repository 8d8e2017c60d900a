import { type ComplexVector, fromPolar, times } from '../../linalg/complex.js';
import { added, multiplied, shifted } from '../../linalg/entrywise.js';
import { mean, median } from '../../linalg/statistics.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { SensorHealth } from '../types.js';
import { type Comparison, compare } from './compare.js';
import { capped, GainFilter } from './gain-filter.js';
import { type Expectation, trustedOf } from './health.js';
import type { Measurement, UncertainGains } from './measurement.js';
import type { WeakModes, WeakModeView } from './weak-modes.js';

/** While holding, variances grow by at least this share of the usual one a batch: the last rate seen may not last. */
const HOLDING_GROWTH = 0.05;
/** Gains that the data speak against may be anywhere. With this variance, any phase is within three bars or so. */
export const SUSPECT_VARIANCE = 0.6;

export interface Anchor {
  /** Phases to add to the gains, which move the reference to where it is said to be. */
  readonly pattern: Float64Array;
  /** The variance that the reference's own error adds to each phase. */
  readonly variance: Float64Array;
}

export interface Variances {
  readonly amplitude: Float64Array;
  readonly phase: Float64Array;
}

/** The smooth part of the log gains that is the scene's. Fits go on using its mean, which is not published. */
export interface Scenery extends Variances {
  readonly mean: ComplexVector;
}

/** What pooled evidence adds to a fused measurement. It is a gain in knowledge, and no change in the array. */
export interface Revision {
  /** To multiply the gains by. */
  readonly factors?: ComplexVector;
  readonly scenery?: Scenery;
  /** The variance that fusing more of the same data would not remove. */
  readonly systematic: Variances;
}

/** Gains that have passed the lock test, with their error bars. It lasts until the whole array changes. */
export class GainBelief implements Expectation, UncertainGains {
  health: readonly SensorHealth[];
  /** Present once a reference has fixed the ramp. */
  anchorVariance: Float64Array | undefined;
  systematic: Variances;
  scenery: Scenery | undefined;
  /** How far the gains may be out, by data that they failed to explain. */
  private suspected = 0;
  private filter: GainFilter;
  private heldBatches = 0;

  constructor(
    start: UncertainGains & Expectation,
    readonly weakModes: WeakModes,
    driftVariance?: number,
  ) {
    this.health = start.health;
    const zeros = new Float64Array(start.health.length);
    this.systematic = { amplitude: zeros, phase: zeros };
    this.filter = new GainFilter(start, driftVariance);
  }

  get gains(): ComplexVector {
    return this.filter.gains;
  }

  /** What noise and drift leave. */
  get amplitudeVariance(): Float64Array {
    return this.filter.amplitudeVariance;
  }

  get phaseVariance(): Float64Array {
    return this.filter.phaseVariance;
  }

  /** What each log amplitude's and phase's variance gains in a batch. */
  get driftVariance(): number {
    return this.filter.driftVariance;
  }

  get phaseDrift(): number {
    return this.filter.phaseDrift;
  }

  /** Whether the data have shown that the gains may be far out. */
  get isSuspect(): boolean {
    return this.suspected > 0;
  }

  /** Lets the gains drift for some batches, before the next measurement or without one. */
  age(batches: number): void {
    this.filter.predict(batches);
    this.weakModes.predict(batches * this.filter.driftVariance);
  }

  hold(batches: number, suspect = false): void {
    if (suspect) this.suspected = SUSPECT_VARIANCE;
    this.heldBatches += batches;
  }

  compare(measurement: Measurement): Comparison {
    return compare(measurement, this.filter);
  }

  fuse(measurement: Measurement, comparison: Comparison): void {
    this.health = measurement.health;
    this.heldBatches = this.suspected = 0;
    this.filter.fuse(measurement, comparison);
  }

  /** The whole array may have changed within the last data, and left a blend. Its bars allow for that until the next. */
  allowForBlend({ phase }: Comparison): void {
    this.suspected = mean(phase.map((move) => Math.min(move ** 2, THRESHOLDS.driftChange ** 2))) / 2;
  }

  /** Errors have come to light that the gains have had all along. Their removal must not pass for drift. */
  loosen(variance: number): void {
    const [amplitudeVariance, phaseVariance] = [this.amplitudeVariance, this.phaseVariance].map((own) =>
      shifted(own, variance),
    );
    this.filter = new GainFilter({ gains: this.gains, amplitudeVariance, phaseVariance });
  }

  /** Takes a measurement of all the data so far in place of what it had, in its own scale and ramp. */
  replace({ amplitudeVariance, phaseVariance, health }: Measurement, { amplitude, phase }: Comparison): void {
    const known = phaseVariance.map((variance) => Number(Number.isFinite(variance)));
    const kept = (measured: Float64Array, own: Float64Array): Float64Array =>
      measured.map((variance, i) => (known[i] ? variance : own[i]));
    this.filter = new GainFilter({
      gains: times(this.gains, fromPolar(multiplied(phase, known), multiplied(amplitude, known).map(Math.exp))),
      amplitudeVariance: kept(amplitudeVariance, this.amplitudeVariance),
      phaseVariance: kept(phaseVariance, this.phaseVariance),
    });
    this.health = health;
    this.heldBatches = this.suspected = 0;
  }

  revise({ factors, scenery, systematic }: Revision): void {
    if (factors) this.filter.gains = times(this.gains, factors);
    [this.scenery, this.systematic] = [scenery, systematic];
  }

  /** After `fuse`, which leaves the weak modes as they were. */
  followWeakModes(view: WeakModeView): void {
    this.filter.gains = times(this.gains, fromPolar(this.weakModes.update(view, this.gains, trustedOf(this.health))));
  }

  anchor({ pattern, variance }: Anchor): void {
    this.filter.gains = times(this.gains, fromPolar(pattern));
    this.anchorVariance = variance;
  }

  /** What fusing more of the same data would not remove. */
  get lasting(): Variances {
    const { systematic, scenery } = this;
    return scenery
      ? { amplitude: added(systematic.amplitude, scenery.amplitude), phase: added(systematic.phase, scenery.phase) }
      : systematic;
  }

  /** Of each log amplitude and phase, as published. A ramp that is hidden has a bar of its own. */
  variances(lasting = this.lasting): Variances {
    const { amplitude, phase } = this.randomVariances();
    const total = {
      amplitude: capped(added(amplitude, lasting.amplitude)),
      phase: capped(added(phase, lasting.phase)),
    };
    this.weakModes.addVarianceTo(total.phase);
    return total;
  }

  /** The part that more data would remove. */
  randomVariances(): Variances {
    const widened = (variances: Float64Array): Float64Array => {
      const held = this.heldBatches && this.heldBatches * HOLDING_GROWTH * median(variances);
      return held + this.suspected > 0 ? capped(shifted(variances, held + this.suspected)) : variances;
    };
    return { amplitude: widened(this.amplitudeVariance), phase: widened(this.phaseVariance) };
  }
}
