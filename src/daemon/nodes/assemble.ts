import { asyncScheduler, type OperatorFunction, pipe, tap } from 'rxjs';
import { LIMITS } from '../../limits.js';
import type { Message } from '../../mqtt/link.js';
import { assembleSnapshots } from '../../pipeline/assemble-snapshots.js';
import type { AssemblyCounters } from '../../pipeline/assembly/types.js';
import { type DecodeOptions, decodeBlocks } from '../../pipeline/decode-blocks.js';
import type { ArrayShape, SnapshotBlock } from '../../wire/snapshot-block.js';
import type { TopicKind } from '../../wire/topics.js';
import type { ArrayContext } from '../context.js';
import { admitNodes, createInvalidNoter } from './admit.js';
import type { NodeComplaints } from './complaints.js';
import type { SensorClaims } from './sensor-claims.js';

const BYTES_PER_READING = 8;
/** Snapshots that a band may hold, however many bands share the limit. */
const LEAST_CAPACITY = 1024;

/** One kind of message that nodes send in pieces. */
export interface NodeStream extends Pick<DecodeOptions, 'parse'> {
  readonly kind: TopicKind;
  readonly shape: ArrayShape;
  readonly counters: AssemblyCounters;
  readonly claims: SensorClaims;
  readonly complaints: NodeComplaints;
}

/** From the nodes' messages to blocks of every sensor, in order. What is dropped is counted, and its node named. */
export function assembleNodes(context: ArrayContext, stream: NodeStream): OperatorFunction<Message, SnapshotBlock> {
  const { kind, shape, parse, claims, complaints } = stream;
  const share = Math.floor(LIMITS.pendingBytes / (BYTES_PER_READING * shape.sensors * shape.bands));
  const capacity = Math.max(LEAST_CAPACITY, share);
  const onInvalid = createInvalidNoter(context);
  return pipe(
    admitNodes(context, kind, onInvalid),
    decodeBlocks(shape, { maxSnapshots: capacity, parse, onInvalid }),
    tap(({ node, band, sensors }) => {
      const conflict = claims.note(node, band, sensors, performance.now());
      if (conflict) complaints.conflict(conflict);
    }),
    assembleSnapshots(shape, {
      waitMs: context.config.nodeWaitMs,
      capacity,
      counters: stream.counters,
      onOutOfStep: complaints.outOfStep,
      scheduler: asyncScheduler,
    }),
  );
}
