import type { SampleFindings } from '../../calibration/array/calibration.js';
import type { Labels } from '../../calibration/evidence/reference.js';
import type { BandSpectrum } from '../../calibration/evidence/spectrum/findings.js';
import type { SpectrumSetup } from '../../calibration/evidence/spectrum/layout.js';
import type { RadioSetup } from '../../radio/types.js';
import type { SampleRun } from '../../wire/sample-block.js';

export interface AudioSetup extends SpectrumSetup {
  readonly complex: false;
  /** Snapshots in a batch. */
  readonly size: number;
}

/** How an array's samples become snapshots. Plain data, so that it can be sent to a worker. */
export type FrontSetup = AudioSetup | RadioSetup;

/** A batch for every band, and what the samples up to its end say. */
export interface FrontBatch extends SampleFindings {
  readonly firstSequence: bigint;
  readonly run: number;
  /** Each band's snapshots, laid out as a SnapshotBlock's samples. */
  readonly bands: readonly Float32Array[];
  readonly labels?: readonly Labels[];
  readonly spectra?: readonly (BandSpectrum | undefined)[];
}

/** Makes batches of a live stream, which may have gaps and restarts. Synchronous and deterministic. */
export interface LiveFront {
  push(block: SampleRun): Iterable<FrontBatch>;
  /** Ends the batch in hand. */
  flush(): Iterable<FrontBatch>;
}
