import type { ComplexVector } from '../linalg/complex.js';
import type { ModelSpec, Point } from '../models/spec.js';

export type LockState = 'acquiring' | 'locked' | 'holding';
export type SensorHealth = 'ok' | 'dead' | 'noisy' | 'missing';
export type SolverName = 'newton' | 'cg' | 'gradient';

/** Snapshots of one band, in the order they were taken. */
export interface SnapshotBatch {
  /** One sequence number a snapshot. There may be gaps. */
  readonly sequences: BigUint64Array;
  /** re, im of each sensor for the first snapshot, then for the next, as on the wire. NaN is a missing reading. */
  readonly samples: Float32Array;
}

/** The strongest source in snapshots first, first + every, ... up to last lies at a known place. */
export interface Reference {
  /** Far field: the unit vector toward the source. Near field: its position in metres. */
  readonly location: Point;
  /** Without a span, the latest batch is meant. */
  readonly span?: { readonly first: bigint; readonly last: bigint; readonly every: number };
}

/** Everything that a band's calibrator is told. Plain data, so that it can be sent to a worker. */
export interface BandSetup {
  readonly model: ModelSpec;
  /** The gains that the hardware should have; all 1 if absent. */
  readonly nominal?: ComplexVector;
  readonly reference?: Reference;
  /** `newton` if absent. */
  readonly solver?: SolverName;
}

/** Every number is finite, and no gain is zero. */
export interface BandEstimate {
  readonly state: LockState;
  /** Empty when locked. */
  readonly reason: string;
  readonly lastSequence: bigint;
  readonly explained: number;
  /** Whether the phase ramp is the true one: fixed by a reference or, in the near field, by the data. */
  readonly anchored: boolean;
  readonly frozen: boolean;
  /** Rises whenever the scale and ramp are chosen afresh: at an acquisition or an anchor. 0 before any lock. */
  readonly epoch: number;
  readonly gains: ComplexVector;
  readonly amplitudeSigmaDb: Float64Array;
  readonly phaseSigmaDeg: Float64Array;
  readonly health: readonly SensorHealth[];
}

export type ControlRequest =
  { readonly name: 'freeze' | 'resume' | 'reset' } | { readonly name: 'anchor'; readonly reference: Reference };

/** What a calibrator needs to resume warm. It survives JSON, and is part of the stored state format. */
export interface BandMemory {
  readonly epoch: number;
  readonly anchored: boolean;
  readonly frozen: boolean;
  /** Decimal. */
  readonly lastSequence: string;
  /** Variance that each log amplitude and phase gains per batch. */
  readonly driftVariance: number;
  /** Variance of the relative errors that depend on direction. Absent means none were seen. */
  readonly directionVariance?: number;
  /** Where the sources gather, in direction cosines, while the ramp may be far from the true one. */
  readonly skyCentre?: readonly number[];
  /** Which of a near-field model's ambiguities the data resolve, by index, and the variance of each. */
  readonly determined?: readonly number[];
  readonly determinedVariance?: readonly number[];
  /** What the reference's own error adds to each phase's variance. */
  readonly anchorVariance?: readonly number[];
  readonly logAmplitude: readonly number[];
  /** Radians. */
  readonly phase: readonly number[];
  readonly logAmplitudeVariance: readonly number[];
  readonly phaseVariance: readonly number[];
  readonly health: readonly SensorHealth[];
}

/** One band's estimator: synchronous and deterministic, with no clock and no I/O. */
export interface BandCalibrator {
  /** The current estimate. A calibrator made from a memory is `holding` until data confirm it. */
  estimate(): BandEstimate;
  /** Never throws on account of the samples' values. */
  process(batch: SnapshotBatch): BandEstimate;
  /** Some batches' worth of time passed with no data: a lock becomes `holding`, and the error bars widen. */
  idle(reason: string, batches?: number): BandEstimate;
  /** Throws an InputError for a request that this model cannot follow. */
  control(request: ControlRequest): BandEstimate;
  /** Undefined while there are no gains worth keeping. */
  memory(): BandMemory | undefined;
}
