import type { ComplexVector } from '../../linalg/complex.js';
import type { Check } from '../checks/check.js';
import type { GainBelief } from '../fusion/belief.js';
import type { Measurement } from '../fusion/measurement.js';
import type { WeakModes, WeakModeView } from '../fusion/weak-modes.js';
import type { BandMemory } from '../types.js';

export type FailureCause = 'no-data' | 'no-signal' | 'one-source' | 'misfit' | 'undetermined';

/** Why some data gave no measurement. */
export interface Failure {
  readonly cause: FailureCause;
  /** In the order they were made. The last one failed. */
  readonly checks: readonly Check[];
  /** The share of the data's power that the held gains explain, if they were tried. */
  readonly explained?: number;
}

/** A measurement that waits to be accepted. Until then, its evidence has learnt nothing that depends on it. */
export interface Observation {
  readonly measurement: Measurement;
  readonly explained: number;
  /** The sensors that fit as if their gains had changed within the data. */
  unsteady?(): readonly boolean[];
  /** Called when the measurement has been fused, and makes up `share` of the gains. */
  accept(share: number): void;
  /** What the same data say of the ramps, for a belief that follows some. */
  weakModes?(): WeakModeView;
}

/** Gains that were found from nothing and passed the lock test, in whatever scale and ramp the search left them. */
export interface Candidate {
  /** With the ramp closest to the nominal gains', as the start of a new belief. */
  afresh(nominal: ComplexVector): Observation & { readonly determined: WeakModes };
  /** With the ramp closest to the belief's. */
  continuing(belief: GainBelief): Observation;
  /** The evidence that other gains have in the same data, as a share of its own. */
  supportFor(gains: ComplexVector): number;
}

export interface Prior {
  /** Gains that may be close: the last good ones, the nominal ones. */
  readonly guesses: readonly ComplexVector[];
  /** The data hold nothing but the usual noise, as far as the last good gains can tell. */
  readonly quiet: boolean;
}

/** A kind of evidence: it turns one band's data into measurements, and knows nothing of states or time. */
export interface EvidenceSource<Data> {
  acquire(data: Data, prior: Prior): Candidate | Failure;
  /** Starts from the belief, which it does not change. */
  track(data: Data, belief: GainBelief): Observation | Failure;
  /** The variance that its systematic errors leave in each gain, however much is fused. */
  readonly varianceFloor: number;
  /** Forgets the data that it has pooled for a search. */
  forget(): void;
  /** Its own keys of the stored memory. */
  memory(): Partial<BandMemory>;
}

export function isFailure(outcome: object): outcome is Failure {
  return 'cause' in outcome;
}

export const NO_DATA: Failure = { cause: 'no-data', checks: [] };
