import { angles, type ComplexVector, fromPolar, magnitudes, times } from '../../linalg/complex.js';
import { median, range } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { Anchor } from '../band/reference.js';
import type { Readings } from '../evidence/readings.js';
import type { BatchFit } from '../evidence/sparse/fit/batch-fit.js';
import { ModelError } from '../evidence/sparse/fit/model-error.js';
import { Tracker } from '../evidence/sparse/track/tracker.js';
import type { BandMemory, SensorHealth } from '../types.js';
import { type Comparison, compare, type Tracked } from './compare.js';
import { GainFilter, UNKNOWN_VARIANCE } from './gain-filter.js';
import type { Measurement } from './measurement.js';
import { viewWeakModes, WeakModes } from './weak-modes.js';

/** While holding, variances grow by at least this share of the usual one a batch: the last rate seen may not last. */
const HOLDING_GROWTH = 0.05;

const MOST_DRIFT_SHARE = 0.003;

type LockMemory = Omit<BandMemory, 'epoch' | 'frozen' | 'lastSequence'>;

interface LockParts {
  readonly tracker: Tracker;
  readonly patterns: WeakModes;
  readonly modelError: ModelError;
  readonly start: Tracked;
  readonly health: readonly SensorHealth[];
  readonly driftVariance?: number;
}

/** Gains that have passed the lock test, with their error bars. It lasts until the whole array changes. */
export class Lock {
  tracker: Tracker;
  health: readonly SensorHealth[];
  readonly modelError: ModelError;
  readonly patterns: WeakModes;
  private readonly fused: GainFilter;
  private anchorVariance: Float64Array | undefined;
  private heldBatches = 0;

  constructor(parts: LockParts) {
    this.tracker = parts.tracker;
    this.health = parts.health;
    this.modelError = parts.modelError;
    this.patterns = parts.patterns;
    this.fused = new GainFilter(this.tracker.model, parts.start, parts.driftVariance);
  }

  static restore(model: Model, memory: LockMemory): Lock {
    const start: Tracked = {
      gains: fromPolar(Float64Array.from(memory.phase), Float64Array.from(memory.logAmplitude, Math.exp)),
      amplitudeVariance: Float64Array.from(memory.logAmplitudeVariance),
      phaseVariance: Float64Array.from(memory.phaseVariance),
    };
    const { determined = [], determinedVariance = [], skyCentre, health, driftVariance } = memory;
    const tracker = new Tracker(model, skyCentre && Float64Array.from(skyCentre));
    const modelError = new ModelError(memory.directionVariance);
    const patterns = new WeakModes(
      model,
      determined,
      determined.map((_, k) => determinedVariance[k] ?? UNKNOWN_VARIANCE),
    );
    const lock = new Lock({ tracker, patterns, modelError, start, health, driftVariance });
    if (memory.anchored) lock.anchorVariance = Float64Array.from(memory.anchorVariance ?? range(model.sensors).fill(0));
    return lock;
  }

  get gains(): ComplexVector {
    return this.fused.gains;
  }

  /** The share of a snapshot that drift or errors of direction may have spoilt, and that no atom should be spent on. */
  get modelErrorShare(): number {
    return Math.max(this.modelError.modelErrorShare, Math.min(MOST_DRIFT_SHARE, this.fused.driftVariance));
  }

  /** Whether the ramp is the true one. */
  get absolute(): boolean {
    const { type, ambiguities } = this.tracker.model;
    return (
      this.anchorVariance !== undefined ||
      (type === 'near-field' && ambiguities.length === this.patterns.indices.length)
    );
  }

  /** Lets the gains drift for some batches, before the next measurement or without one. */
  age(batches: number): void {
    this.fused.predict(batches);
    this.patterns.predict(batches * this.fused.driftVariance);
  }

  hold(batches: number): void {
    this.heldBatches += batches;
  }

  compare(measurement: Measurement): Comparison {
    return compare(this.tracker.model, measurement, this.fused);
  }

  fuse(measurement: Measurement, comparison: Comparison): void {
    this.modelError.absorb(this.fused.fuse(measurement, comparison));
    this.health = measurement.health;
    this.heldBatches = 0;
  }

  /** After `fuse`, which leaves the patterns as they were. */
  followPatterns(readings: Readings, evaluation: BatchFit, directionVariance: number): void {
    if (this.patterns.indices.length === 0) return;
    const view = viewWeakModes(this.tracker.model, this.tracker.pursuit, readings, evaluation, directionVariance);
    const trusted = Float64Array.from(this.health, (health) => Number(health === 'ok'));
    this.fused.gains = times(this.gains, fromPolar(this.patterns.update(view, evaluation, this.gains, trusted)));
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
    return {
      amplitude,
      phase: phase.map((variance, i) => variance + (this.anchorVariance?.[i] ?? 0) + this.patterns.varianceAt(i)),
    };
  }

  memory(): LockMemory {
    const { amplitude, phase } = this.blindVariances();
    const { skyCentre } = this.tracker;
    return {
      anchored: this.anchorVariance !== undefined,
      driftVariance: this.fused.driftVariance,
      directionVariance: this.modelError.variance,
      logAmplitude: [...magnitudes(this.gains).map(Math.log)],
      phase: [...angles(this.gains)],
      logAmplitudeVariance: [...amplitude],
      phaseVariance: [...phase],
      health: this.health,
      ...(this.patterns.indices.length > 0 && {
        determined: this.patterns.indices,
        determinedVariance: [...this.patterns.variances],
      }),
      ...(skyCentre && { skyCentre: [...skyCentre] }),
      ...(this.anchorVariance && { anchorVariance: [...this.anchorVariance] }),
    };
  }

  private blindVariances(): { amplitude: Float64Array; phase: Float64Array } {
    const widened = (variances: Float64Array): Float64Array => {
      const held = this.heldBatches && this.heldBatches * HOLDING_GROWTH * median(variances);
      return variances.map((variance) =>
        Math.min(UNKNOWN_VARIANCE, Math.max(variance, this.modelError.varianceFloor) + held),
      );
    };
    return { amplitude: widened(this.fused.amplitudeVariance), phase: widened(this.fused.phaseVariance) };
  }
}
