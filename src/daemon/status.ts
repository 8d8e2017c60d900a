import type { CovarianceBlock } from '../wire/covariance-block.js';
import type { ArrayStatus } from '../wire/messages.js';
import { type SnapshotBlock, snapshotCount } from '../wire/snapshot-block.js';
import type { TopicKind } from '../wire/topics.js';
import { unixNanoOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';

export const STATUS_INTERVAL_MS = 1000;
const RATE_SPAN_MS = 5.5 * STATUS_INTERVAL_MS;
/** The key that turns a topic off. */
const SWITCHES: Partial<Record<TopicKind, string>> = {
  gainsJson: 'publish.json',
  state: 'publish.state',
  corrected: 'corrected',
  correctedSamples: 'corrected',
  sources: 'sources',
};

/** Publishes one array's status. */
export class StatusReporter {
  private readonly snapshots: number[];
  private readonly marks: { ms: number; snapshots: number[] }[] = [];

  constructor(private readonly context: ArrayContext) {
    this.snapshots = context.array.bands.map(() => 0);
  }

  count(block: SnapshotBlock | CovarianceBlock): void {
    const sensors = this.context.array.sensorIds.length;
    this.snapshots[block.band] += 'samples' in block ? snapshotCount(block, sensors) : block.snapshots || 1;
  }

  publish(revision: bigint): void {
    const { array, name, instance, counters, nodes, problems, send } = this.context;
    const now = Date.now();
    nodes.makeRoom(now);
    this.noteUndelivered();
    const status: ArrayStatus = {
      array: array.id,
      daemon: name,
      instance,
      revision: String(revision),
      timeUnixNano: String(unixNanoOf(now)),
      snapshotsPerSecond: this.rates(),
      counters,
      nodes: nodes.list(now),
      problems: problems.list(),
    };
    send('status', JSON.stringify(status));
  }

  private noteUndelivered(): void {
    const { link, problems, sentTopics } = this.context;
    for (const [kind, topic] of sentTopics) {
      const why = link.whyUndelivered(topic);
      const otherWay = SWITCHES[kind] ? ` If it is not needed, set ${SWITCHES[kind]} to false.` : '';
      if (why) problems.raise(topic, `Subscribers do not get ${topic}: ${why}.${otherWay}`, 2 * STATUS_INTERVAL_MS);
    }
  }

  private rates(): number[] {
    const mark = { ms: performance.now(), snapshots: [...this.snapshots] };
    this.marks.push(mark);
    while (mark.ms - this.marks[0].ms > RATE_SPAN_MS && this.marks.length > 2) this.marks.shift();
    const [since] = this.marks;
    const seconds = Math.max(1, (mark.ms - since.ms) / 1000);
    return mark.snapshots.map((total, band) => Number(((total - since.snapshots[band]) / seconds).toFixed(1)));
  }
}
