import { angles, type ComplexVector, fromPolar, magnitudes, times } from '../linalg/complex.js';
import { median, range } from '../linalg/statistics.js';
import type { Model } from '../models/model.js';
import { type Comparison, compare, type Tracked } from './comparison.js';
import { DirectionErrors } from './direction-errors.js';
import { FusedGains, UNKNOWN_VARIANCE } from './fused-gains.js';
import type { Measurement } from './measurement.js';
import type { Anchor } from './reference.js';
import { Tracker } from './tracker.js';
import type { BandMemory, SensorHealth } from './types.js';

/** While holding, variances grow by at least this share of the usual one a batch: the last rate seen may not last. */
const HOLDING_GROWTH = 0.05;

type LockMemory = Omit<BandMemory, 'epoch' | 'frozen' | 'lastSequence'>;

/** Gains that have passed the lock test, with their error bars. It lasts until the whole array changes. */
export class Lock {
  private anchorVariance: Float64Array | undefined;
  private heldBatches = 0;

  constructor(
    private readonly model: Model,
    private readonly fused: FusedGains,
    readonly directionErrors: DirectionErrors,
    public tracker: Tracker,
    public health: readonly SensorHealth[],
  ) {}

  static restore(model: Model, memory: LockMemory): Lock {
    const start: Tracked = {
      gains: fromPolar(Float64Array.from(memory.phase), Float64Array.from(memory.logAmplitude, Math.exp)),
      amplitudeVariance: Float64Array.from(memory.logAmplitudeVariance),
      phaseVariance: Float64Array.from(memory.phaseVariance),
    };
    const tracker = new Tracker(model, memory.skyCentre && Float64Array.from(memory.skyCentre));
    const fused = new FusedGains(model, start, memory.driftVariance);
    const lock = new Lock(model, fused, new DirectionErrors(memory.directionVariance), tracker, memory.health);
    if (memory.anchored) lock.anchorVariance = Float64Array.from(memory.anchorVariance ?? range(model.sensors).fill(0));
    return lock;
  }

  get gains(): ComplexVector {
    return this.fused.gains;
  }

  get anchored(): boolean {
    return this.anchorVariance !== undefined;
  }

  /** Lets the gains drift for some batches, before the next measurement or without one. */
  age(batches: number): void {
    this.fused.predict(batches);
  }

  hold(batches: number): void {
    this.heldBatches += batches;
  }

  compare(measurement: Measurement): Comparison {
    return compare(this.model, measurement, this.fused);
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
    this.tracker = new Tracker(this.model);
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
      anchored: this.anchored,
      driftVariance: this.fused.driftVariance,
      directionVariance: this.directionErrors.variance,
      logAmplitude: [...magnitudes(this.gains).map(Math.log)],
      phase: [...angles(this.gains)],
      logAmplitudeVariance: [...amplitude],
      phaseVariance: [...phase],
      health: this.health,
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
