import { LiveAudio } from '../../pipeline/fronts/live-audio.js';
import { LiveRadio } from '../../pipeline/fronts/live-radio.js';
import type { FrontBatch, FrontSetup, LiveFront } from '../../pipeline/fronts/types.js';
import type { SampleRun } from '../../wire/sample-block.js';

export interface FrontTask {
  readonly key: number;
  /** Without one, the front is forgotten. */
  readonly setup?: FrontSetup;
  readonly blocks: readonly SampleRun[];
  /** Ends the batch in hand after them. */
  readonly flush?: boolean;
}

const fronts = new Map<number, LiveFront>();

/** The batches that the blocks complete. A front that throws starts afresh with the next task. */
export default function runFront({ key, setup, blocks, flush }: FrontTask): FrontBatch[] {
  const known = fronts.get(key);
  fronts.delete(key);
  if (!setup) return [];
  const front = known ?? (setup.complex ? new LiveRadio(setup) : new LiveAudio(setup));
  const batches = blocks.flatMap((block) => [...front.push(block)]);
  if (flush) batches.push(...front.flush());
  fronts.set(key, front);
  return batches;
}
