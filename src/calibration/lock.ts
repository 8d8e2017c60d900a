import { angles, type ComplexVector, fromPolar, magnitudes, times } from '../linalg/complex.js';
import { median, range } from '../linalg/statistics.js';
import { type Model, withoutAmbiguities } from '../models/model.js';
import { type Comparison, compare, type Tracked } from './comparison.js';
import { DirectionErrors } from './direction-errors.js';
import { FusedGains, UNKNOWN_VARIANCE } from './fused-gains.js';
import type { Measurement } from './measurement.js';
import type { Anchor } from './reference.js';
import { Tracker } from './tracker.js';
import type { BandMemory, SensorHealth } from './types.js';

/** While holding, variances grow by at least this share of the usual one a batch: the last rate seen may not last. */
const HOLDING_GROWTH = 0.05;

const MOST_DRIFT_SHARE = 0.003;

type LockMemory = Omit<BandMemory, 'epoch' | 'frozen' | 'lastSequence'>;

interface LockParts {
  /** Its model lists only the ambiguities that are left open. */
  readonly tracker: Tracker;
  readonly determined: readonly number[];
  readonly directionErrors: DirectionErrors;
  readonly start: Tracked;
  readonly health: readonly SensorHealth[];
  readonly driftVariance?: number;
}

/** Gains that have passed the lock test, with their error bars. It lasts until the whole array changes. */
export class Lock {
  tracker: Tracker;
  health: readonly SensorHealth[];
  readonly directionErrors: DirectionErrors;
  private readonly determined: readonly number[];
  private readonly fused: FusedGains;
  private anchorVariance: Float64Array | undefined;
  private heldBatches = 0;

  constructor(parts: LockParts) {
    this.tracker = parts.tracker;
    this.health = parts.health;
    this.directionErrors = parts.directionErrors;
    this.determined = parts.determined;
    this.fused = new FusedGains(this.tracker.model, parts.start, parts.driftVariance);
  }

  static restore(model: Model, memory: LockMemory): Lock {
    const start: Tracked = {
      gains: fromPolar(Float64Array.from(memory.phase), Float64Array.from(memory.logAmplitude, Math.exp)),
      amplitudeVariance: Float64Array.from(memory.logAmplitudeVariance),
      phaseVariance: Float64Array.from(memory.phaseVariance),
    };
    const { determined = [], skyCentre, health, driftVariance } = memory;
    const tracker = new Tracker(withoutAmbiguities(model, determined), skyCentre && Float64Array.from(skyCentre));
    const directionErrors = new DirectionErrors(memory.directionVariance);
    const lock = new Lock({ tracker, determined, directionErrors, start, health, driftVariance });
    if (memory.anchored) lock.anchorVariance = Float64Array.from(memory.anchorVariance ?? range(model.sensors).fill(0));
    return lock;
  }

  get gains(): ComplexVector {
    return this.fused.gains;
  }

  /** The share of a snapshot that drift or errors of direction may have spoilt, and that no atom should be spent on. */
  get doubt(): number {
    return Math.max(this.directionErrors.doubt, Math.min(MOST_DRIFT_SHARE, this.fused.driftVariance));
  }

  /** Whether the ramp is the true one. */
  get absolute(): boolean {
    const { type, ambiguities } = this.tracker.model;
    return this.anchorVariance !== undefined || (type === 'near-field' && ambiguities.length === 0);
  }

  /** Lets the gains drift for some batches, before the next measurement or without one. */
  age(batches: number): void {
    this.fused.predict(batches);
  }

  hold(batches: number): void {
    this.heldBatches += batches;
  }

  compare(measurement: Measurement): Comparison {
    return compare(this.tracker.model, measurement, this.fused);
  }

  fuse(measurement: Measurement, comparison: Comparison): void {
    this.directionErrors.absorb(this.fused.fuse(measurement, comparison));
    this.health = measurement.health;
    this.heldBatches = 0;
  }

  /** With the ramp fixed, the sources lie where sources can. */
  anchor({ pattern, variance }: Anchor): void {
    this.fused.gains = times(this.gains, fromPolar(pattern));
    this.anchorVariance = variance;
    this.tracker = new Tracker(this.tracker.model);
  }

  /** Of each log amplitude and phase, as published. */
  variances(): { amplitude: Float64Array; phase: Float64Array } {
    const { amplitude, phase } = this.blindVariances();
    return { amplitude, phase: phase.map((variance, i) => variance + (this.anchorVariance?.[i] ?? 0)) };
  }

  memory(): LockMemory {
    const { amplitude, phase } = this.blindVariances();
    const { skyCentre } = this.tracker;
    return {
      anchored: this.anchorVariance !== undefined,
      driftVariance: this.fused.driftVariance,
      directionVariance: this.directionErrors.variance,
      logAmplitude: [...magnitudes(this.gains).map(Math.log)],
      phase: [...angles(this.gains)],
      logAmplitudeVariance: [...amplitude],
      phaseVariance: [...phase],
      health: this.health,
      ...(this.determined.length > 0 && { determined: this.determined }),
      ...(skyCentre && { skyCentre: [...skyCentre] }),
      ...(this.anchorVariance && { anchorVariance: [...this.anchorVariance] }),
    };
  }

  private blindVariances(): { amplitude: Float64Array; phase: Float64Array } {
    const widened = (variances: Float64Array): Float64Array => {
      const held = this.heldBatches && this.heldBatches * HOLDING_GROWTH * median(variances);
      return variances.map((variance) =>
        Math.min(UNKNOWN_VARIANCE, Math.max(variance, this.directionErrors.floor) + held),
      );
    };
    return { amplitude: widened(this.fused.amplitudeVariance), phase: widened(this.fused.phaseVariance) };
  }
}
