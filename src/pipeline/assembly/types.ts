import type { ArrayCounters } from '../../wire/messages.js';
import type { SnapshotBlock } from '../../wire/snapshot-block.js';

export const TICKS_PER_WAIT = 4;
export const LONGEST_WAIT_TICKS = 8 * TICKS_PER_WAIT;

export type AssemblyCounters = Pick<
  ArrayCounters,
  | 'duplicateBlocks'
  | 'lateBlocks'
  | 'strayBlocks'
  | 'clockRestarts'
  | 'snapshots'
  | 'incompleteSnapshots'
  | 'lostSnapshots'
>;

/** A block, and the node that sent it. */
export interface NodeBlock extends SnapshotBlock {
  readonly node: string;
}

/** A dropped block whose sensors have not been heard in step since. */
export interface OutOfStep {
  readonly node: string;
  /** How many snapshots it was ahead of the stream; negative if behind, and undefined if of another run. */
  readonly lead: number | undefined;
}

export interface AssemblySetting {
  readonly sensors: number;
  /** The most snapshots that may wait for a node. No block may be longer. */
  readonly capacity: number;
  readonly counters: AssemblyCounters;
  /** Takes blocks of whole snapshots, with NaN for each missing reading. */
  readonly emit: (block: SnapshotBlock) => void;
  readonly onOutOfStep?: (report: OutOfStep) => void;
}

/** A block of a valid shape, and when it came. */
export interface Arrival {
  readonly block: NodeBlock;
  readonly lead: OutOfStep['lead'];
  /** Its sensors, spelled out. */
  readonly columns: readonly number[];
  readonly count: number;
  readonly tick: number;
  /** Rises with every block. */
  readonly order: number;
}

/** The widest hole before a block that is still taken for loss or reordering, and not for another clock. */
export function toleratedGap(arrival: Arrival): number {
  return Math.max(64, 4 * arrival.count);
}
