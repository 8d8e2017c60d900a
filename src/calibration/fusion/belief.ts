import type { ComplexVector } from '../../linalg/complex.js';
import { fromPolar, times } from '../../linalg/complex.js';
import { median } from '../../linalg/statistics.js';
import type { SensorHealth } from '../types.js';
import type { Comparison } from './compare.js';
import { compare } from './compare.js';
import { GainFilter, UNKNOWN_VARIANCE } from './gain-filter.js';
import type { Expectation } from './health.js';
import type { Measurement, UncertainGains } from './measurement.js';
import type { WeakModes, WeakModeView } from './weak-modes.js';

/** While holding, variances grow by at least this share of the usual one a batch: the last rate seen may not last. */
const HOLDING_GROWTH = 0.05;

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

/** Gains that have passed the lock test, with their error bars. It lasts until the whole array changes. */
export class GainBelief implements Expectation {
  health: readonly SensorHealth[];
  /** Present once a reference has fixed the ramp. */
  anchorVariance: Float64Array | undefined;
  private readonly filter: GainFilter;
  private heldBatches = 0;

  constructor(
    start: UncertainGains & Expectation,
    readonly weakModes: WeakModes,
    driftVariance?: number,
  ) {
    this.health = start.health;
    this.filter = new GainFilter(start, driftVariance);
  }

  get gains(): ComplexVector {
    return this.filter.gains;
  }

  /** What each log amplitude's and phase's variance gains in a batch. */
  get driftVariance(): number {
    return this.filter.driftVariance;
  }

  /** Lets the gains drift for some batches, before the next measurement or without one. */
  age(batches: number): void {
    this.filter.predict(batches);
    this.weakModes.predict(batches * this.filter.driftVariance);
  }

  hold(batches: number): void {
    this.heldBatches += batches;
  }

  compare(measurement: Measurement): Comparison {
    return compare(measurement, this.filter);
  }

  /** Returns the share of the new gains that came from this measurement. */
  fuse(measurement: Measurement, comparison: Comparison): number {
    this.health = measurement.health;
    this.heldBatches = 0;
    return this.filter.fuse(measurement, comparison);
  }

  /** After `fuse`, which leaves the weak modes as they were. */
  followWeakModes(view: WeakModeView): void {
    const trusted = Float64Array.from(this.health, (health) => Number(health === 'ok'));
    this.filter.gains = times(this.gains, fromPolar(this.weakModes.update(view, this.gains, trusted)));
  }

  anchor({ pattern, variance }: Anchor): void {
    this.filter.gains = times(this.gains, fromPolar(pattern));
    this.anchorVariance = variance;
  }

  /** Of each log amplitude and phase, as published. No amount of the same evidence takes them below `least`. */
  variances(least: number): Variances {
    const { amplitude, phase } = this.blindVariances(least);
    return {
      amplitude,
      phase: phase.map((variance, i) => variance + (this.anchorVariance?.[i] ?? 0) + this.weakModes.varianceAt(i)),
    };
  }

  /** The same, with nothing for the ramp. */
  blindVariances(least: number): Variances {
    const widened = (variances: Float64Array): Float64Array => {
      const held = this.heldBatches && this.heldBatches * HOLDING_GROWTH * median(variances);
      return variances.map((variance) => Math.min(UNKNOWN_VARIANCE, Math.max(variance, least) + held));
    };
    return { amplitude: widened(this.filter.amplitudeVariance), phase: widened(this.filter.phaseVariance) };
  }
}
