import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import { InputError, messageOf } from '../errors.js';
import {
  type ArrayShape,
  checkShape,
  decodeSnapshotBlock,
  type SnapshotBlock,
  snapshotCount,
} from '../wire/snapshot-block.js';

export interface NodeMessage {
  readonly node: string;
  readonly payload: Uint8Array;
}

export interface DecodeOptions {
  readonly maxSnapshots: number;
  readonly onInvalid: (node: string, cause: string) => void;
}

/** Decodes each message into a block that fits the array. One that does not is reported, and costs nothing else. */
export function decodeBlocks(
  shape: ArrayShape,
  { maxSnapshots, onInvalid }: DecodeOptions,
): OperatorFunction<NodeMessage, SnapshotBlock> {
  function decode({ node, payload }: NodeMessage): SnapshotBlock | undefined {
    try {
      const block = decodeSnapshotBlock(payload);
      checkShape(block, shape);
      if (snapshotCount(block, shape.sensors) <= maxSnapshots) return block;
      throw new InputError(`The block holds more than ${maxSnapshots} snapshots. Send shorter blocks.`);
    } catch (error) {
      onInvalid(node, messageOf(error));
      return undefined;
    }
  }
  return pipe(
    map(decode),
    filter((block) => block !== undefined),
  );
}
