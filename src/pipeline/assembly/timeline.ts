import type { SnapshotBlock } from '../../wire/snapshot-block.js';
import { PendingSnapshots } from './pending-snapshots.js';
import { type Arrival, type AssemblySetting, LONGEST_WAIT_TICKS, toleratedGap } from './types.js';

/** Where a block lies: among the open snapshots, among those lately released, or on some other clock. */
export type Placement = 'open' | 'past' | 'elsewhere';

export interface SensorTrack {
  /** Whether snapshots wait for it. */
  expected: boolean;
  /** The position after its furthest reading. */
  reach: number;
  /** The first position that it has not filled. */
  next: number;
  /** Its latest block that fitted this clock. */
  heard?: Pick<Arrival, 'tick' | 'order'>;
  /** Its count has gone back. Blocks that end more than this far behind the frontier are on that other count. */
  rewoundBeyond?: number;
}

/**
 * Assembles the snapshots of one run of the sample clock, and releases them in order as soon as every expected sensor
 * has delivered. Positions count from the first block, so only they are numbers; sequence numbers stay exact.
 */
export class Timeline {
  readonly tracks: readonly SensorTrack[];
  /** The first position not yet released. */
  private head = 0;
  private frontier = 0;
  private readonly pending: PendingSnapshots;
  /** The frontier, and every sensor's reach, at each recent tick, newest first. */
  private readonly pastFrontiers: number[] = [];
  private readonly pastReaches: number[][] = [];

  /** Sensors that the previous timeline had given up on are not waited for again. */
  constructor(
    private readonly setting: AssemblySetting,
    private readonly start: SnapshotBlock,
    previous?: Timeline,
  ) {
    this.pending = new PendingSnapshots(setting.sensors);
    this.tracks = Array.from({ length: setting.sensors }, (_, sensor) => ({
      expected: previous?.tracks[sensor].expected ?? true,
      reach: 0,
      next: 0,
    }));
  }

  get run(): number {
    return this.start.run;
  }

  /** How far the block starts after everything seen so far. */
  gapBefore(block: SnapshotBlock): number {
    return this.positionOf(block) - this.frontier;
  }

  place(arrival: Arrival): Placement {
    if (arrival.block.run !== this.run) return 'elsewhere';
    const first = this.positionOf(arrival.block);
    const end = first + arrival.count;
    if (first > this.frontier + toleratedGap(arrival) || end < this.head - this.setting.capacity) return 'elsewhere';
    if (this.frontier - end > (this.tracks[arrival.columns[0]].rewoundBeyond ?? Infinity)) return 'elsewhere';
    return end > this.head ? 'open' : 'past';
  }

  /**
   * New readings under numbers that a sensor has long passed mean that its count has started again. It would later reach
   * the open snapshots and pass for a slow node, so it stays apart until it has made up half of what it went back.
   */
  noteRewind(arrival: Arrival): void {
    if (arrival.block.run !== this.run) return;
    const end = this.positionOf(arrival.block) + arrival.count;
    for (const sensor of arrival.columns) {
      const track = this.tracks[sensor];
      if (this.frontier - end <= (track.rewoundBeyond ?? Infinity)) track.rewoundBeyond = undefined;
      const hasGoneBack = track.heard && end <= this.head && end + toleratedGap(arrival) < track.reach;
      if (hasGoneBack) track.rewoundBeyond ??= this.frontier - (track.reach + end) / 2;
    }
  }

  /**
   * For a block that carries on its sensors' stream: how many ticks ago another node passed its start. Those sensors are
   * expected again, even if the block itself is too late; but not if no wait would be long enough.
   */
  noteLag({ block, columns, count }: Arrival): number {
    const first = this.positionOf(block);
    if (first < this.tracks[columns[0]].reach) return 0;
    let lag = 0;
    while (this.pastFrontiers[lag] > first) lag++;
    if (lag === LONGEST_WAIT_TICKS) return 0;
    if (first < this.head) {
      for (const sensor of columns) Object.assign(this.tracks[sensor], { expected: true, reach: first + count });
    }
    return lag;
  }

  /** Takes a block whose placement is `open`. Call `releaseReady` after it. */
  add(arrival: Arrival): void {
    const { block, columns, count } = arrival;
    const first = this.positionOf(block);
    const end = first + count;
    if (block.sensors.length === 0 && first === this.head && first === this.frontier) {
      // Whole snapshots in order need no copy.
      this.head = end;
      this.setting.counters.snapshots += count;
      this.setting.emit(block);
    } else if (!this.store(arrival, first)) {
      this.setting.counters.duplicateBlocks++;
      return;
    }
    this.frontier = Math.max(this.frontier, end);
    for (const sensor of columns) {
      const track = this.tracks[sensor];
      track.expected = true;
      track.reach = Math.max(track.reach, end);
      if (!track.heard || track.heard.order < arrival.order) track.heard = { tick: arrival.tick, order: arrival.order };
    }
  }

  releaseReady(): void {
    let ready = Number.POSITIVE_INFINITY;
    for (let sensor = 0; sensor < this.tracks.length && ready > this.head; sensor++) {
      const track = this.tracks[sensor];
      if (!track.expected) continue;
      track.next = Math.max(track.next, this.head);
      if (track.next < track.reach) track.next = this.pending.firstHole(track.next, sensor);
      ready = Math.min(ready, track.next);
    }
    this.release(Math.min(ready, this.frontier));
  }

  /**
   * Gives up on what was due `waitTicks` ago. Due is what half of the live sensors had reached, so a node that runs
   * ahead cannot make the others late. Once all are silent, everything is due.
   */
  tick(now: number, waitTicks: number): void {
    this.pastFrontiers.unshift(this.frontier);
    this.pastFrontiers.splice(LONGEST_WAIT_TICKS);
    this.pastReaches.unshift(this.tracks.map((track) => track.reach));
    const reaches = this.pastReaches.splice(waitTicks)[0];
    if (!reaches || this.head === this.frontier) return;
    const isLive = (sensor: number): boolean => (this.tracks[sensor].heard?.tick ?? -Infinity) >= now - waitTicks;
    const live = reaches.filter((_, sensor) => isLive(sensor)).sort((a, b) => a - b);
    this.giveUpBefore(live.length > 0 ? live[live.length >> 1] : Math.max(...reaches));
    this.releaseReady();
  }

  flush(): void {
    this.release(this.frontier);
  }

  private positionOf(block: SnapshotBlock): number {
    return Number(block.firstSequence - this.start.firstSequence);
  }

  /** False if the block holds nothing new. */
  private store({ block, columns, count }: Arrival, first: number): boolean {
    this.giveUpBefore(first + count - this.setting.capacity);
    return this.pending.write(block, columns, first, this.head) > 0;
  }

  /** A sensor that has gone further merely lost a packet; one that has not is absent. */
  private giveUpBefore(position: number): void {
    if (position <= this.head) return;
    for (const track of this.tracks) if (track.reach < Math.min(position, this.frontier)) track.expected = false;
    this.release(position);
  }

  private release(to: number): void {
    if (to <= this.head) return;
    const { counters, sensors, emit } = this.setting;
    const stretches = this.pending.take(this.head, Math.min(to, this.frontier));
    const released = stretches.reduce((sum, { samples }) => sum + samples.length / (2 * sensors), 0);
    counters.snapshots += released;
    counters.lostSnapshots += to - this.head - released;
    this.head = to;
    for (const { position, samples, timeUnixNano, incomplete } of stretches) {
      counters.incompleteSnapshots += incomplete;
      const { band, run, firstSequence } = this.start;
      emit({ firstSequence: firstSequence + BigInt(position), sensors: [], samples, band, run, timeUnixNano });
    }
  }
}
