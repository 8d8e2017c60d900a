import { asyncScheduler, filter, map, type OperatorFunction, pipe, tap } from 'rxjs';
import { LIMITS } from '../limits.js';
import { createLogThrottle } from '../logging.js';
import type { Message } from '../mqtt/link.js';
import { assembleSnapshots } from '../pipeline/assemble-snapshots.js';
import { decodeBlocks, type NodeMessage } from '../pipeline/decode-blocks.js';
import type { GainUpdate } from '../wire/gain-update.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import type { ArrayContext } from './context.js';
import { createNodeComplaints } from './nodes/complaints.js';
import { SensorClaims } from './nodes/sensor-claims.js';
import { SlipGuard } from './nodes/slip-guard.js';

const BYTES_PER_READING = 8;
/** Snapshots that a band may hold, however many bands share the limit. */
const LEAST_CAPACITY = 1024;

/** The daemon's end of the pipeline: from the nodes' messages to whole snapshots, in order. */
export function ingestSnapshots(
  context: ArrayContext,
  latestUpdate: () => GainUpdate | undefined,
): OperatorFunction<Message, SnapshotBlock> {
  const { array, config, counters, nodes, logger } = context;
  const shape = { sensors: array.sensorIds.length, bands: array.bands.length };
  const share = Math.floor(LIMITS.pendingBytes / (BYTES_PER_READING * shape.sensors * shape.bands));
  const capacity = Math.max(LEAST_CAPACITY, share);
  const nodeStart = context.topic('snapshots', '').length;
  const mayLog = createLogThrottle(10_000, 20);
  const complaints = createNodeComplaints(context);
  const claims = new SensorClaims(shape.sensors, context.silenceMs);
  const slips = new SlipGuard({ shape, claims, latestUpdate, onTrouble: complaints.slipped });

  function onInvalid(node: string, cause: string): void {
    counters.invalidMessages++;
    nodes.noteInvalid(node);
    const name = node.slice(0, LIMITS.nameLength);
    if (mayLog(name)) logger.warn({ node: name, cause }, 'dropped a message');
  }

  function isAdmitted({ node }: NodeMessage): boolean {
    counters.messages++;
    const refusal = nodes.admit(node, Date.now());
    if (refusal) onInvalid(node, refusal);
    return !refusal;
  }

  return pipe(
    // A block that a node retained by mistake would come again, stale, on every connect.
    filter((message) => !message.retained),
    map(({ topic, payload }) => ({ node: topic.slice(nodeStart), payload })),
    filter(isAdmitted),
    decodeBlocks(shape, { maxSnapshots: capacity, onInvalid }),
    tap(({ node, band, sensors }) => {
      const conflict = claims.note(node, band, sensors, performance.now());
      if (conflict) complaints.conflict(conflict);
    }),
    assembleSnapshots(shape, {
      waitMs: config.nodeWaitMs,
      capacity,
      counters,
      onOutOfStep: complaints.outOfStep,
      scheduler: asyncScheduler,
    }),
    map((block) => slips.pass(block, performance.now())),
  );
}
