import type { Observable } from 'rxjs';
import type { SampleFacts } from '../../pipeline/fronts/setup.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import type { SampleRun } from '../../wire/sample-block.js';

/** Samples for a daemon's only array that come from its own process, in place of any node's. */
export interface LocalFeed {
  readonly facts: SampleFacts;
  /** Of every sensor, in order. */
  readonly blocks: Observable<SampleRun>;
  /** Is given each update as it is published. */
  onUpdate(update: GainUpdate): void;
}
