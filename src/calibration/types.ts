import type { ComplexVector } from '../linalg/complex.js';
import type { ModelSpec, Point } from '../models/spec.js';
import type { Check } from './checks/check.js';

export type LockState = 'acquiring' | 'locked' | 'holding';
export type SensorHealth = 'ok' | 'dead' | 'noisy' | 'missing';
/** What a band's estimate rests on. */
export type EvidenceKind = 'sparse' | 'spectrum' | 'covariance';
export type SolverName = 'newton' | 'cg' | 'gradient';

/** Snapshots of one band, in the order they were taken. */
export interface SnapshotBatch {
  /** One sequence number a snapshot. There may be gaps. */
  readonly sequences: BigUint64Array;
  /** re, im of each sensor for the first snapshot, then for the next, as on the wire. NaN is a missing reading. */
  readonly samples: Float32Array;
  /** When they were taken, for known sources that move. */
  readonly timeUnixNano?: bigint;
}

/** One integration of a correlator, for one band. */
export interface CovarianceBatch {
  /** The index of its first snapshot, or any count that rises. */
  readonly firstSequence: bigint;
  /** How many snapshots were averaged; 0 if that is not known. */
  readonly snapshots: number;
  /** re, im of the mean of z_i conj(z_j) for j >= i, row by row. NaN is an entry that is missing or flagged. */
  readonly upperTriangle: Float32Array;
  /** When it was taken, for known sources that move. 0 or absent if there is no clock. */
  readonly timeUnixNano?: bigint;
}

/** A distant source whose direction is known. */
export interface KnownSource {
  readonly name: string;
  /** In any units. Brighter sources are tried first; the powers themselves are fitted. */
  readonly power?: number;
  /** Unit vectors toward it: one, or one for each of `times`. */
  readonly directions: readonly Point[];
  /** Rising. It is absent before the first and after the last. */
  readonly times?: readonly number[];
  /** Whether they are sequence numbers or, by default, seconds since 1970. */
  readonly clock?: 'sequence' | 'unix';
}

/** The strongest source in some snapshots lies at a known place. Unless it says which, the latest batch is meant. */
export interface Reference {
  /** Far field: the unit vector toward the source. Near field: its position in metres. */
  readonly location: Point;
  /** Snapshots first, first + every, ... up to last. */
  readonly span?: { readonly first: bigint; readonly last: bigint; readonly every: number };
  /** Or, where the snapshots are made from samples: a span of seconds from sample 0, or so many of the latest. */
  readonly seconds?: readonly [from: number, to: number];
  readonly latestSeconds?: number;
  /** Or all of them. */
  readonly throughout?: boolean;
  /** Of those, where they are made from radio samples, only the ones of the transmitter on this frequency. */
  readonly frequencyHz?: number;
}

/** Everything that a band's calibrator is told. Plain data, so that it can be sent to a worker. */
export interface BandSetup {
  readonly model: ModelSpec;
  /** The gains that the hardware should have; all 1 if absent. */
  readonly nominal?: ComplexVector;
  readonly reference?: Reference;
  /** Far field only. Once they are recognised, they anchor the ramp. */
  readonly sky?: readonly KnownSource[];
  /** Far field only. The sources lie within about ten degrees of the array's plane. */
  readonly horizon?: boolean;
  /** `newton` if absent. */
  readonly solver?: SolverName;
}

/** What a band says besides its gains. Each is absent where there is nothing to say. */
export interface BandFindings {
  /** The evidence that gave the gains, or that failed to. */
  readonly evidence?: EvidenceKind;
  /** The rms length of the shift that the ramp's error gives every source, in direction cosines x 180 / pi. Absent for a matrix model. */
  readonly pointingSigmaDeg?: number;
  /** The check that the latest data failed. */
  readonly failedCheck?: Omit<Check, 'passed'>;
  /** The data do not show that the gains differ from the nominal ones, so no correction is needed. */
  readonly matchesNominal?: boolean;
  /** What an operator should know, though it does not stop a lock. */
  readonly notices?: readonly string[];
}

/** Every number is finite, and no gain is zero. */
export interface BandEstimate extends BandFindings {
  readonly state: LockState;
  /** Empty when locked. */
  readonly reason: string;
  readonly lastSequence: bigint;
  readonly explained: number;
  /** Whether the phase ramp is the true one: `pointingSigmaDeg` is under 2 degrees, and a small part of a beam. */
  readonly anchored: boolean;
  readonly frozen: boolean;
  /** Rises whenever the scale and ramp are chosen afresh: at an acquisition, an anchor, or news of the bearings. 0 before any lock. */
  readonly epoch: number;
  readonly gains: ComplexVector;
  readonly amplitudeSigmaDb: Float64Array;
  readonly phaseSigmaDeg: Float64Array;
  readonly health: readonly SensorHealth[];
  /** The constants that were taken from the readings, in their units. */
  readonly offsets?: ComplexVector;
  /** The data hold signals that do not fit the model, which speaks against a lock in any other band. */
  readonly contradictsModel?: boolean;
}

export type ControlRequest =
  | { readonly name: 'freeze' | 'resume' | 'reset' }
  | { readonly name: 'anchor'; readonly reference: Reference }
  | { readonly name: 'sky'; readonly sources: readonly KnownSource[] };

/** The directions that have been heard. An error is each real part and then each imaginary one, in thousandths. */
export interface LedgerMemory {
  readonly variance: number;
  readonly retired: { readonly weight: number; readonly error: readonly number[] };
  readonly cells: readonly {
    readonly place: readonly number[];
    readonly error: readonly number[];
    readonly noise: number;
    readonly freshness: number;
  }[];
}

export interface StoredVector {
  readonly re: readonly number[];
  readonly im: readonly number[];
}

/** A measurement of the ramp's shift. Variances are of a sensor's phase. */
export interface StoredFix {
  readonly centre: readonly number[];
  readonly variance: readonly number[];
  readonly drift: number;
}

/** The posterior of the ramp. Shifts are in direction cosines along the array's own axes, from the stored phases. */
export interface PointingMemory {
  readonly shift: readonly number[];
  readonly variance: number;
  readonly moves: number;
  /** Each is a place, the variance of its phases, and how often it was heard. */
  readonly places: readonly (readonly number[])[];
  readonly roughness: number;
  /** Each peak is a centre, its variances, and the log of its height. */
  readonly prior?: { readonly peaks: readonly (readonly number[])[]; readonly scatter: number; readonly drift: number };
  readonly reference?: StoredFix;
  readonly measured?: StoredFix;
}

/** What a calibrator needs to resume warm. It survives JSON, and is part of the stored state format. */
export interface BandMemory extends Pick<BandFindings, 'matchesNominal' | 'notices'> {
  readonly epoch: number;
  /** Whether the stored phases have the ramp of a reference or a sky. */
  readonly anchored: boolean;
  readonly frozen: boolean;
  /** Decimal. */
  readonly lastSequence: string;
  /** As they were last published. */
  readonly explained?: number;
  readonly offsets?: StoredVector;
  /** Variance that each log amplitude and phase gains per batch. */
  readonly driftVariance: number;
  /** Variance of the relative errors that depend on direction, as measured, and the standard error of that. */
  readonly directionVariance?: number;
  readonly directionSigma?: number;
  /** Which evidence the gains came from; `sparse` if absent. */
  readonly evidence?: EvidenceKind;
  /** Multiplies the gains when they are published, to keep the scale and ramp that other evidence chose. */
  readonly bridge?: StoredVector;
  readonly ledger?: LedgerMemory;
  readonly pointing?: PointingMemory;
  /** What such errors add to the variances below. */
  readonly systematicVariance?: { readonly amplitude: readonly number[]; readonly phase: readonly number[] };
  /** Added to the log amplitudes and phases below when they are published. */
  readonly towardNominal?: StoredVector;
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
  /** The same for one covariance, which counts as a batch. Throws an InputError for a matrix model or a wrong size. */
  processCovariance(batch: CovarianceBatch): BandEstimate;
  /** Some batches' worth of time passed with no data: a lock becomes `holding`, and the error bars widen. */
  idle(reason: string, batches?: number): BandEstimate;
  /** Throws an InputError for a request that this model cannot follow. */
  control(request: ControlRequest): BandEstimate;
  /** Undefined while there are no gains worth keeping. */
  memory(): BandMemory | undefined;
}

/** A sensor's level and phase against frequency: joined by straight lines, and held beyond the ends. */
export interface ResponseCurve {
  readonly frequenciesHz: readonly number[];
  readonly levelDb: readonly number[];
  /** Besides the polarity and the delay. */
  readonly phaseDeg: readonly number[];
  /** One standard deviation, of the whole level and the whole phase. */
  readonly levelSigmaDb: readonly number[];
  readonly phaseSigmaDeg: readonly number[];
}

/** One sensor across the bands: its gain at f is about polarity * 10^(levelDb / 20) * exp(-j 2 pi f delaySeconds). */
export interface SensorResponse {
  /** Positive when the channel is late. */
  readonly delaySeconds: number;
  /** One standard deviation. */
  readonly delaySigmaSeconds: number;
  readonly polarity: 1 | -1;
  readonly levelDb: number;
  /** Present where the whole spectrum was fitted. */
  readonly curve?: ResponseCurve;
}

/** How late a receiver's samples are. */
export interface ReceiverDelay {
  readonly delaySeconds: number;
  readonly delaySigmaSeconds: number;
  /** It is not yet known to a sample, so the receiver's readings are withheld. */
  readonly isPending: boolean;
  /** What its error adds to the phase of each band. */
  readonly phaseSigmaDeg: readonly number[];
}
