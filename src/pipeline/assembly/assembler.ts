import { snapshotCount } from '../../wire/snapshot-block.js';
import { bySequence, electClock } from './election.js';
import { RecentBlocks } from './recent-blocks.js';
import { Timeline } from './timeline.js';
import { type Arrival, type AssemblySetting, LONGEST_WAIT_TICKS, type NodeBlock, TICKS_PER_WAIT } from './types.js';

const FORGET_TICKS = 5 * TICKS_PER_WAIT;
/** What a parked block costs beside its samples. */
const BLOCK_OVERHEAD_BYTES = 400;
/** A longer step forward is a clock that was set, and not data that were lost. */
const LONGEST_LOSS = 2 ** 32;

/**
 * Turns one band's blocks, in any order and of any sizes, into whole snapshots in order.
 *
 * A block that fits the current clock goes to its timeline. Any other is parked: until the timeline reaches it, until
 * the sensors elect its clock, or until the current clock has plainly gone on without it. Time is counted in ticks, so
 * a stalled process or a stepped wall clock makes no node late.
 */
export class Assembler {
  private timeline: Timeline | undefined;
  private parked: Arrival[] = [];
  private parkedBytes = 0;
  private readonly recent = new RecentBlocks();
  private readonly everySensor: readonly number[];
  private now = 0;
  private order = 0;
  private lastProgress = 0;
  /** The longest lag of a node, in this span of the longest wait and in the one before. */
  private lag = 0;
  private earlierLag = 0;

  constructor(private readonly setting: AssemblySetting) {
    this.everySensor = Array.from({ length: setting.sensors }, (_, sensor) => sensor);
  }

  /** The block must have passed `checkShape`. */
  push(block: NodeBlock): void {
    const { timeline, setting } = this;
    const columns = block.sensors.length > 0 ? block.sensors : this.everySensor;
    const count = snapshotCount(block, setting.sensors);
    const lead = timeline?.run === block.run ? timeline.gapBefore(block) : undefined;
    const arrival = { block, lead, columns, count, tick: this.now, order: this.order++ };
    const repeats = this.recent.repeats(block);
    if (!repeats) timeline?.noteRewind(arrival);
    const placement = timeline?.place(arrival) ?? 'elsewhere';
    if (timeline && placement !== 'elsewhere') this.lag = Math.max(this.lag, timeline.noteLag(arrival));
    if (timeline && placement === 'open') {
      timeline.add(arrival);
      timeline.releaseReady();
      this.lastProgress = this.now;
    } else if (repeats) setting.counters.duplicateBlocks++;
    else this.park(arrival);
  }

  /** Call this `TICKS_PER_WAIT` times in each wait for a node. */
  tick(): void {
    this.now++;
    const waitTicks = this.adaptWait();
    this.followClock(this.now - TICKS_PER_WAIT - 1);
    this.discard(({ tick }) => tick + 2 * waitTicks < this.lastProgress);
    this.timeline?.tick(this.now, waitTicks);
    if (this.now % FORGET_TICKS === 0) this.recent.forgetOlder();
  }

  /** Waits for nothing more. */
  flush(): void {
    this.followClock(this.now);
    this.timeline?.flush();
  }

  /** A node with long blocks or a slow link stretches the wait, for as long as it lags. */
  private adaptWait(): number {
    if (this.now % LONGEST_WAIT_TICKS === 0) [this.earlierLag, this.lag] = [this.lag, 0];
    const needed = Math.ceil(1.25 * Math.max(this.lag, this.earlierLag)) + 1;
    return Math.min(LONGEST_WAIT_TICKS, Math.max(TICKS_PER_WAIT, needed));
  }

  private park(arrival: Arrival): void {
    this.parked.push(arrival);
    this.parkedBytes += bytesOf(arrival);
    // As much again as the timeline may hold.
    const budget = 8 * this.setting.sensors * this.setting.capacity;
    if (this.parkedBytes <= budget) return;
    this.followClock(this.now);
    let excess = this.parkedBytes - budget / 2;
    this.discard((oldest) => {
      const isOver = excess > 0;
      excess -= bytesOf(oldest);
      return isOver;
    });
  }

  private followClock(heardBy: number): void {
    const { sensors, counters } = this.setting;
    this.admitParked();
    while (this.parked.length > 0) {
      const current = this.timeline;
      const winner = electClock({ parked: this.parked, current, sensors, heardBy, patience: 3 * TICKS_PER_WAIT });
      if (!winner) return;
      if (current) {
        const gap = current.gapBefore(winner.block);
        if (winner.block.run === current.run && gap > 0 && gap < LONGEST_LOSS) counters.lostSnapshots += gap;
        else counters.clockRestarts++;
        current.flush();
      }
      this.timeline = new Timeline(this.setting, winner.block, current);
      this.admitParked();
    }
  }

  private admitParked(): void {
    const { timeline } = this;
    if (!timeline || this.parked.length === 0) return;
    const admitted = new Set<Arrival>();
    for (const arrival of this.parked.toSorted(bySequence)) {
      if (timeline.place(arrival) !== 'open') continue;
      timeline.add(arrival);
      admitted.add(arrival);
      this.lastProgress = Math.max(this.lastProgress, arrival.tick);
    }
    this.keepParked(this.parked.filter((arrival) => !admitted.has(arrival)));
    timeline.releaseReady();
  }

  /** Asks about each parked block in its order of arrival. */
  private discard(isUnwanted: (arrival: Arrival) => boolean): void {
    const kept: Arrival[] = [];
    for (const arrival of this.parked) {
      if (isUnwanted(arrival)) this.drop(arrival);
      else kept.push(arrival);
    }
    this.keepParked(kept);
  }

  private drop(arrival: Arrival): void {
    const { timeline, setting } = this;
    setting.counters[timeline?.place(arrival) === 'past' ? 'lateBlocks' : 'strayBlocks']++;
    const heard = timeline?.tracks[arrival.columns[0]].heard;
    if (timeline && (heard?.order ?? -1) < arrival.order)
      setting.onOutOfStep?.({ node: arrival.block.node, lead: arrival.lead });
  }

  private keepParked(parked: Arrival[]): void {
    this.parked = parked;
    this.parkedBytes = parked.reduce((sum, arrival) => sum + bytesOf(arrival), 0);
  }
}

function bytesOf({ block }: Arrival): number {
  return block.samples.byteLength + 8 * block.sensors.length + BLOCK_OVERHEAD_BYTES;
}
