import type { ArrayConfig } from '../config/types.js';
import { frequencyOf } from '../models/spec.js';
import type { Message } from '../mqtt/link.js';
import type { ArrayDescription, ArrayStatus } from '../wire/messages.js';
import { type SnapshotBlock, snapshotCount } from '../wire/snapshot-block.js';
import { unixNanoOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';

export const STATUS_INTERVAL_MS = 1000;
const RATE_SPAN = 5;
const RIVAL_LASTS_MS = 10 * STATUS_INTERVAL_MS;

export function describeArray({ id, sensorIds, bands, batch }: ArrayConfig): ArrayDescription {
  const { model } = bands[0];
  return {
    array: id,
    model: model.type,
    sensorIds,
    positions: model.type === 'matrix' ? [] : model.positions,
    speed: model.type === 'matrix' ? 0 : model.speed,
    frequenciesHz: bands.map((band) => frequencyOf(band.model)),
    ...(model.type === 'near-field' && { region: model.region }),
    batchSize: batch.size,
  };
}

/** Publishes one array's status, and reads the same topic for a second daemon's. */
export class StatusReporter {
  private readonly snapshots: number[];
  private readonly marks: { ms: number; snapshots: number[] }[] = [];

  constructor(private readonly context: ArrayContext) {
    this.snapshots = context.array.bands.map(() => 0);
  }

  count(block: SnapshotBlock): void {
    this.snapshots[block.band] += snapshotCount(block, this.context.array.sensorIds.length);
  }

  publish(): void {
    const { array, name, instance, counters, nodes, problems, send } = this.context;
    const now = Date.now();
    nodes.makeRoom(now);
    const status: ArrayStatus = {
      array: array.id,
      daemon: name,
      instance,
      timeUnixNano: String(unixNanoOf(now)),
      snapshotsPerSecond: this.rates(),
      counters,
      nodes: nodes.list(now),
      problems: problems.list(),
    };
    send('status', JSON.stringify(status));
  }

  /** A retained status may be a dead daemon's; a live one from another instance is a rival's. */
  checkForRival({ payload, retained }: Message): void {
    const { instance, problems } = this.context;
    if (retained || payload.includes(instance)) return;
    const rival = /"daemon":"([\w.-]{1,64})"/.exec(payload.toString('utf8', 0, 1000))?.[1];
    if (!rival) return;
    const text = `Another daemon (${rival}) serves this array too, so its gains will conflict. Stop one, or give each its own --arrays.`;
    problems.raise('rival', text, RIVAL_LASTS_MS);
  }

  private rates(): number[] {
    const mark = { ms: performance.now(), snapshots: [...this.snapshots] };
    this.marks.push(mark);
    const [since] = this.marks;
    if (this.marks.length > RATE_SPAN) this.marks.shift();
    const seconds = Math.max(1, (mark.ms - since.ms) / 1000);
    return mark.snapshots.map((total, band) => Number(((total - since.snapshots[band]) / seconds).toFixed(1)));
  }
}
