import type { ComplexVector } from '../../linalg/complex.js';
import type { Failure } from '../checks/failure.js';
import type { GainBelief, Revision } from '../fusion/belief.js';
import type { Expectation } from '../fusion/health.js';
import type { Measurement, UncertainGains } from '../fusion/measurement.js';
import type { WeakModes, WeakModeView } from '../fusion/weak-modes.js';
import type { SensorHealth } from '../types.js';

/** A measurement that waits to be accepted. Until then, its evidence has learnt nothing that depends on it. */
export interface Observation {
  readonly measurement: Measurement;
  readonly explained: number;
  /** The sensors that fit as if their gains had changed within the data. */
  unsteady?(): readonly boolean[];
  /** Called when the measurement has been fused. */
  accept(belief: Expectation): Revision;
  /** What the same data say of the ramps, for a belief that follows some. */
  weakModes?(): WeakModeView;
}

/** Gains that were found from nothing and passed the lock test, in whatever scale and ramp the search left them. */
export interface Candidate {
  /** Known sources have fixed the ramp, so the gains keep it whatever they are compared with. */
  readonly anchored?: boolean;
  /** With the ramp closest to the nominal gains', as the start of a new belief. */
  afresh(nominal: ComplexVector): Observation & { readonly determined: WeakModes };
  /** With the ramp closest to the belief's. */
  continuing(belief: GainBelief): Observation;
  /** The evidence that other gains have in the same data, as a share of its own. */
  supportFor(gains: ComplexVector): number;
}

/** What evidence that pools its data says. It already holds all that is past, so it replaces a belief and is not fused. */
export interface PooledGains extends UncertainGains {
  readonly health: readonly SensorHealth[];
  readonly explained: number;
}

export interface Prior {
  readonly nominal: ComplexVector;
  /** The last good gains. */
  readonly held?: ComplexVector;
  /** The data hold nothing but the usual noise, as far as the last good gains can tell. */
  readonly quiet: boolean;
}

/** A kind of evidence: it turns one band's data into measurements, and knows nothing of states or time. */
export interface EvidenceSource<Data> {
  acquire(data: Data, prior: Prior): Candidate | Failure;
  /** Starts from the belief, which it does not change. */
  track(data: Data, belief: GainBelief): Observation | Failure;
}
