import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import { InputError, messageOf } from '../errors.js';
import {
  type ArrayShape,
  checkShape,
  decodeSnapshotBlock,
  type SnapshotBlock,
  snapshotCount,
} from '../wire/snapshot-block.js';
import type { NodeBlock } from './assembly/types.js';

export interface NodeMessage {
  readonly node: string;
  readonly payload: Uint8Array;
}

export interface DecodeOptions {
  readonly maxSnapshots: number;
  /** Throws for a payload that is of no use. By default it is a SnapshotBlock. */
  readonly parse?: (payload: Uint8Array) => SnapshotBlock;
  readonly onInvalid: (node: string, cause: string) => void;
}

/** Decodes each message into a block that fits the array. One that does not is reported, and costs nothing else. */
export function decodeBlocks(
  shape: ArrayShape,
  { maxSnapshots, onInvalid, parse = decodeSnapshotBlock }: DecodeOptions,
): OperatorFunction<NodeMessage, NodeBlock> {
  function decode({ node, payload }: NodeMessage): NodeBlock | undefined {
    try {
      const block = parse(payload);
      checkShape(block, shape);
      if (snapshotCount(block, shape.sensors) <= maxSnapshots) return Object.assign(block, { node });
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
