import type { BandSpectrum } from '../../calibration/evidence/spectrum/findings.js';
import type { SpectrumSetup } from '../../calibration/evidence/spectrum/layout.js';
import type { FittedResponse } from '../../calibration/response-curve.js';
import type { SampleRun } from '../../wire/sample-block.js';
import type { SpectrumSource } from '../sound-front.js';

export interface AudioSetup extends SpectrumSetup {
  readonly complex: false;
  /** Snapshots in a batch. */
  readonly size: number;
}

export interface RadioSetup {
  readonly complex: true;
  readonly sensors: number;
  readonly sampleRate: number;
  readonly centreHz: number;
  readonly frequencies: readonly number[];
  readonly clipLevel?: number;
  /** Each window of so many samples gives a batch of `size` snapshots. */
  readonly window: number;
  readonly size: number;
}

/** How an array's samples become snapshots. Plain data, so that it can be sent to a worker. */
export type FrontSetup = AudioSetup | RadioSetup;

/** How late a receiver's samples are. */
export type ReceiverDelay = Pick<FittedResponse, 'delaySeconds' | 'delaySigmaSeconds'>;

/** What samples say beside their snapshots. */
export interface SampleEvidence extends SpectrumSource {
  /** Those that were taken out of complex samples before the snapshots were made, if any were. */
  delays?(): readonly ReceiverDelay[] | undefined;
}

/** A batch for every band, and what the samples up to its end say. */
export interface FrontBatch {
  readonly firstSequence: bigint;
  readonly run: number;
  /** Each band's snapshots, laid out as a SnapshotBlock's samples. */
  readonly bands: readonly Float32Array[];
  readonly spectra?: readonly BandSpectrum[];
  readonly responses?: readonly FittedResponse[];
  readonly delays?: readonly ReceiverDelay[];
}

/** Makes batches of a live stream, which may have gaps and restarts. Synchronous and deterministic. */
export interface LiveFront {
  push(block: SampleRun): Iterable<FrontBatch>;
  /** Ends the batch in hand. */
  flush(): Iterable<FrontBatch>;
}
