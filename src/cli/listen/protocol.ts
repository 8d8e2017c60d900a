import type { Config } from '../../config/types.js';
import type { Correction } from '../../correction/live/types.js';
import type { SampleFacts } from '../../pipeline/fronts/setup.js';
import type { SampleRun } from '../../wire/sample-block.js';

export interface ListenSetting {
  /** Of one array. */
  readonly config: Config;
  readonly facts: SampleFacts;
  /** Present if any port that these do not name may give way to a free one. */
  readonly ports?: { readonly mqttPort?: number; readonly httpPort?: number };
  /** Whether corrections are wanted. */
  readonly corrects: boolean;
  /** Bytes of samples that the daemon's thread has been sent, and has not yet taken. */
  readonly backlog: Int32Array;
  /** That thread cannot tell for itself. */
  readonly isTerminal: boolean;
}

export type ToDaemon = ({ readonly kind: 'samples' } & SampleRun) | { readonly kind: 'stop' };

export type FromDaemon =
  | { readonly kind: 'correction'; readonly correction: Correction | undefined }
  | { readonly kind: 'ended'; readonly failure?: { readonly message: string; readonly isInput: boolean } };
