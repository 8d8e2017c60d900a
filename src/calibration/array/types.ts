import type { BandEstimate, SensorResponse } from '../types.js';

export interface Alignment {
  /** The estimates in the order given, with their gains in one gauge. */
  readonly bands: readonly BandEstimate[];
  /** One for each sensor, all finite; empty until enough bands have locked, and always for one band or a matrix. */
  readonly responses: readonly SensorResponse[];
}

/** The gauge given to one band, which holds for as long as its calibrator stays in the same epoch. */
export interface BandGauge {
  readonly epoch: number;
  /** Whether this is the gauge that the bands share. */
  readonly joined: boolean;
  /** Added to every log amplitude. */
  readonly logScale: number;
  /** Radians added to each sensor's phase. */
  readonly phase: readonly number[];
}

/** What an aligner needs to publish the same gains after a restart. It survives JSON, and is part of the state format. */
export interface AlignerMemory {
  /** Null for a band that has not locked. */
  readonly gauges: readonly (BandGauge | null)[];
}

/** Synchronous and deterministic, with no clock and no I/O. */
export interface BandAligner {
  /** Takes every band's latest estimate, in its own gauge, and never changes them in place. */
  align(estimates: readonly BandEstimate[]): Alignment;
  /** Goes on from gauges that were chosen without it. */
  resume(memory: AlignerMemory): void;
  /** Undefined while there is nothing worth keeping. */
  memory(): AlignerMemory | undefined;
}
