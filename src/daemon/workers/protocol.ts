import type { BandMemory, BandSetup } from '../../calibration/types.js';
import type { BandReport } from '../../calibration/verdict/verdict.js';
import type { BandJob } from '../../pipeline/types.js';

export interface CalibratorTask {
  readonly key: number;
  /** Makes the band's calibrator afresh. */
  readonly open?: { readonly setup: BandSetup; readonly memory?: BandMemory };
  /** Without one, the current report is returned. */
  readonly job?: BandJob;
  /** Bands that have moved to another thread. */
  readonly forget: readonly number[];
}

export type CalibratorReply =
  | { readonly outcome: 'done'; readonly report: BandReport; readonly memory?: BandMemory; readonly ms: number }
  /** `refused` is an InputError. After `failed`, the calibrator is gone. */
  | { readonly outcome: 'refused' | 'failed'; readonly message: string }
  | { readonly outcome: 'not-open' };
