import type { BandMemory, BandSetup } from '../../calibration/types.js';
import { LIMITS } from '../../limits.js';
import type { Batch } from '../../pipeline/types.js';
import { JobQueue } from './job-queue.js';
import { Lane, type Resident, type Ticket, Usage } from './lane.js';
import { workerUrl } from './thread.js';

/** A band's calibrator, on whichever thread it lives. */
export interface PooledBand {
  /** Jobs run in the order given. A batch that is skipped gets neither callback. */
  submit(ticket: Ticket): void;
  backlog(): number;
  /** Changes what its calibrator is told, should that have to be made again. */
  amend(change: Partial<BandSetup>): void;
  /** Frees its calibrator. Jobs that have not begun fail, and no more may be submitted. */
  release(): void;
}

export interface PooledArray {
  readonly bands: readonly BandSetup[];
  readonly memories: readonly (BandMemory | undefined)[];
  readonly onSkip: (batch: Batch) => void;
}

/**
 * Spreads bands over worker threads. A calibrator has state, so its band stays on one thread, unless another array's
 * job stalls that thread: then the band moves, and resumes from its memory as it would after a crash.
 */
export class WorkerPool {
  private readonly lanes: Lane[] = [];
  private nextKey = 0;
  private isClosed = false;

  constructor(
    private readonly size: number,
    private readonly workerFile: string = workerUrl('calibrator-worker'),
  ) {}

  attach({ bands, memories, onSkip }: PooledArray): PooledBand[] {
    const usage = new Usage();
    return bands.map((setup, band) => {
      const lane = this.lanes.length < this.size ? this.addLane() : emptiest(this.lanes.slice(0, this.size));
      const queue = new JobQueue<Ticket>(LIMITS.pendingBytes / bands.length, onSkip);
      const resident: Resident = { key: this.nextKey++, band, setup, queue, usage, memory: memories[band], lane };
      lane.residents.add(resident);
      return {
        submit: (ticket) => this.submit(resident, ticket),
        backlog: () => queue.length,
        amend(change): void {
          resident.setup = { ...resident.setup, ...change };
        },
        release: () => release(resident),
      };
    });
  }

  /** Rejects with the InputError that these bands' calibrators would give at their start, if any. */
  async vet(bands: readonly BandSetup[]): Promise<void> {
    const trials = this.attach({ bands, memories: [], onSkip() {} });
    try {
      await Promise.all(trials.map((band) => new Promise((onDone, onError) => band.submit({ onDone, onError }))));
    } finally {
      for (const band of trials) band.release();
    }
  }

  /** Ends every thread at once. Jobs that have not finished fail. */
  async close(): Promise<void> {
    this.isClosed = true;
    const abandoned = this.lanes.flatMap((lane) => [...lane.residents].flatMap(({ queue }) => queue.clear()));
    await Promise.all(this.lanes.map((lane) => lane.close()));
    for (const ticket of abandoned) ticket.onError(stopping());
  }

  private submit(resident: Resident, ticket: Ticket): void {
    if (this.isClosed) {
      ticket.onError(stopping());
      return;
    }
    resident.queue.push(ticket, performance.now());
    resident.lane.wake(resident);
  }

  private addLane(): Lane {
    const lane = new Lane(this.workerFile, () => this.rebalance());
    this.lanes.push(lane);
    return lane;
  }

  private rebalance(): void {
    for (const lane of this.lanes) if (lane.stalledBy && !this.isClosed) this.evacuate(lane);
  }

  private evacuate(stalled: Lane): void {
    for (const resident of stalled.waiting) {
      const refuge = resident.usage !== stalled.stalledBy?.usage && this.refugeFor(resident);
      if (!refuge) continue;
      stalled.evict(resident);
      resident.lane = refuge;
      refuge.residents.add(resident);
      refuge.wake(resident);
    }
  }

  /**
   * A move costs about an acquisition, so it goes only to a thread with nothing to do, and overload causes none. There
   * are two spare threads; the second is for bands with gains, which no number of acquisitions may hold up.
   */
  private refugeFor(resident: Resident): Lane | undefined {
    const allowed = this.size + (resident.memory ? 2 : 1);
    const idle = this.lanes.slice(0, allowed).filter((lane) => !lane.isBusy);
    if (idle.length > 0) return emptiest(idle);
    return this.lanes.length < allowed ? this.addLane() : undefined;
  }
}

function emptiest(lanes: readonly Lane[]): Lane {
  return lanes.reduce((a, b) => (b.residents.size < a.residents.size ? b : a));
}

function release(resident: Resident): void {
  resident.lane.evict(resident);
  for (const ticket of resident.queue.clear()) ticket.onError(stopping());
}

function stopping(): Error {
  return new Error('the daemon has stopped serving this array');
}
