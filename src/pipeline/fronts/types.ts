import type { BandSpectrum } from '../../calibration/evidence/spectrum/findings.js';
import type { SpectrumSetup } from '../../calibration/evidence/spectrum/layout.js';
import type { FittedResponse } from '../../calibration/response-curve.js';
import type { RadioSetup, ReceiverDelay } from '../../radio/types.js';
import type { SampleRun } from '../../wire/sample-block.js';
import type { SpectrumSource } from '../sound-front.js';

export interface AudioSetup extends SpectrumSetup {
  readonly complex: false;
  /** Snapshots in a batch. */
  readonly size: number;
}

/** How an array's samples become snapshots. Plain data, so that it can be sent to a worker. */
export type FrontSetup = AudioSetup | RadioSetup;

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
