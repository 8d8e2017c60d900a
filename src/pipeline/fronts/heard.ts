import type { SampleFindings } from '../../calibration/array/calibration.js';
import type { Labels } from '../../calibration/evidence/reference.js';
import type { BandSpectrum } from '../../calibration/evidence/spectrum/findings.js';
import type { SampleEvidence } from '../sound-front.js';
import { labelsIn } from './labels.js';
import type { FrontBatch } from './types.js';

/** What a front on another thread said with its last batch. It serves that batch only, and never a node's snapshots. */
export class HeardEvidence implements SampleEvidence {
  private latest: FrontBatch | undefined;
  private standing: SampleFindings | undefined;

  /** Calls `pass`, which must take the batch through the pipeline's windowing. */
  during(batch: FrontBatch, pass: () => void): void {
    this.latest = batch;
    pass();
    this.latest = undefined;
  }

  bandSpectrum(band: number): BandSpectrum | undefined {
    this.standing = this.latest ?? { refuted: true };
    return this.latest?.spectra?.[band];
  }

  labels(band: number, sequences: BigUint64Array): Labels | undefined {
    return this.latest && labelsIn([this.latest], band, sequences);
  }

  findings(): SampleFindings | undefined {
    return this.standing;
  }
}
