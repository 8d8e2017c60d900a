import type { BandSpectrum } from '../../calibration/evidence/spectrum/findings.js';
import { NO_DATA } from '../../calibration/evidence/types.js';
import type { FittedResponse } from '../../calibration/response-curve.js';
import type { ReceiverDelay } from '../../radio/types.js';
import type { FrontBatch, SampleEvidence } from './types.js';

/** What a front on another thread said with its last batch. It serves that batch only, and never a node's snapshots. */
export class HeardEvidence implements SampleEvidence {
  private latest: FrontBatch | undefined;
  private standing: Pick<FrontBatch, 'responses' | 'delays'> = {};

  /** Calls `pass`, which must take the batch through the pipeline's windowing. */
  during(batch: FrontBatch, pass: () => void): void {
    this.latest = batch;
    pass();
    this.latest = undefined;
  }

  bandSpectrum(band: number): BandSpectrum {
    this.standing = this.latest ?? {};
    return this.latest?.spectra?.[band] ?? NO_DATA;
  }

  responses(): readonly FittedResponse[] | undefined {
    return this.standing.responses;
  }

  delays(): readonly ReceiverDelay[] | undefined {
    return this.standing.delays;
  }
}
