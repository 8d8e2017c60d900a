import { map, type OperatorFunction, pipe } from 'rxjs';
import type { Message } from '../mqtt/link.js';
import type { GainUpdate } from '../wire/gain-update.js';
import type { SnapshotBlock } from '../wire/snapshot-block.js';
import type { ArrayContext } from './context.js';
import { assembleNodes } from './nodes/assemble.js';
import { createNodeComplaints } from './nodes/complaints.js';
import { SensorClaims } from './nodes/sensor-claims.js';
import { SlipGuard } from './nodes/slip-guard.js';

/** The daemon's end of the pipeline: from the nodes' messages to whole snapshots, in order. */
export function ingestSnapshots(
  context: ArrayContext,
  latestUpdate: () => GainUpdate | undefined,
): OperatorFunction<Message, SnapshotBlock> {
  const { array, counters } = context;
  const shape = { sensors: array.sensorIds.length, bands: array.bands.length };
  const complaints = createNodeComplaints(context, 'snapshot');
  const claims = new SensorClaims(shape.sensors, context.silenceMs);
  const slips = new SlipGuard({ shape, claims, latestUpdate, onTrouble: complaints.slipped });
  return pipe(
    assembleNodes(context, { kind: 'snapshots', shape, counters, claims, complaints }),
    map((block) => slips.pass(block, performance.now())),
  );
}
