import type { Piscina } from 'piscina';
import type { BandMemory, BandSetup } from '../../calibration/types.js';
import { InputError, messageOf } from '../../errors.js';
import type { BandJob, BandResult } from '../../pipeline/types.js';
import type { JobQueue } from './job-queue.js';
import type { CalibratorReply, CalibratorTask } from './protocol.js';
import { startThread } from './thread.js';

/** A job that runs for longer sends the other arrays' bands to other threads. */
const STALL_MS = 1000;
/** A band's first job on a thread is slow by nature. Were that a stall, each move would cause the next. */
const FIRST_STALL_MS = 5000;
const USAGE_HALF_LIFE_MS = 2000;

export interface Ticket {
  readonly job?: BandJob;
  readonly onDone: (result: BandResult, solveMs: number) => void;
  readonly onError: (error: Error) => void;
}

/** The thread time that an array has had lately. */
export class Usage {
  private ms = 0;
  private at = 0;

  read(now: number): number {
    return this.ms * 2 ** ((this.at - now) / USAGE_HALF_LIFE_MS);
  }

  add(ms: number, now: number): void {
    this.ms = this.read(now) + ms;
    this.at = now;
  }
}

export interface Resident {
  readonly key: number;
  readonly band: number;
  setup: BandSetup;
  readonly queue: JobQueue<Ticket>;
  /** Shared by the bands of one array. */
  readonly usage: Usage;
  /** From its latest result: what it resumes from on a new thread. */
  memory?: BandMemory;
  lane: Lane;
}

/** One worker thread and the bands that live on it. The array that has had the least time goes next. */
export class Lane {
  readonly residents = new Set<Resident>();
  readonly waiting = new Set<Resident>();
  /** The band whose job has been running for too long. */
  stalledBy: Resident | undefined;
  isBusy = false;
  private readonly thread: Piscina<CalibratorTask, CalibratorReply>;
  private readonly opened = new Set<Resident>();
  private readonly departed: number[] = [];
  private isClosed = false;

  constructor(
    workerFile: string,
    /** Called when bands wait behind a stall here, and when this thread runs out of work. */
    private readonly rebalance: () => void,
  ) {
    this.thread = startThread(workerFile);
  }

  /** Call this when the band has a job. */
  wake(resident: Resident): void {
    this.waiting.add(resident);
    if (this.stalledBy) this.rebalance();
    else this.runNext();
  }

  evict(resident: Resident): void {
    this.residents.delete(resident);
    this.waiting.delete(resident);
    if (this.opened.delete(resident)) this.departed.push(resident.key);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.thread.destroy();
  }

  private async runNext(): Promise<void> {
    if (this.isBusy || this.isClosed || this.waiting.size === 0) return;
    const start = performance.now();
    const resident = [...this.waiting].reduce((a, b) => (b.usage.read(start) < a.usage.read(start) ? b : a));
    const ticket = resident.queue.take(start);
    this.waiting.delete(resident);
    if (resident.queue.length > 0) this.waiting.add(resident);

    this.isBusy = true;
    const alarm = setTimeout(() => this.stall(resident), this.opened.has(resident) ? STALL_MS : FIRST_STALL_MS);
    const reply = await this.send(resident, ticket.job);
    clearTimeout(alarm);
    this.isBusy = false;
    this.stalledBy = undefined;
    const end = performance.now();
    resident.usage.add(end - start, end);
    if (reply.outcome === 'done') resident.memory = reply.memory;
    // The thread works on the next job while this result is published.
    this.runNext();
    if (!this.isBusy) this.rebalance();

    if (reply.outcome === 'done') {
      const { report, memory, ms } = reply;
      ticket.onDone({ band: resident.band, cause: ticket.job?.kind, report, memory }, ms);
    } else ticket.onError(reply.outcome === 'refused' ? new InputError(reply.message) : new Error(reply.message));
  }

  private stall(resident: Resident): void {
    this.stalledBy = resident;
    this.rebalance();
  }

  private async send(resident: Resident, job?: BandJob): Promise<Exclude<CalibratorReply, { outcome: 'not-open' }>> {
    const { key, setup, memory } = resident;
    const open = this.opened.has(resident) ? undefined : { setup, memory };
    this.opened.add(resident);
    try {
      const reply = await this.thread.run({ key, open, job, forget: this.departed.splice(0) });
      if (reply.outcome !== 'not-open') return reply;
      this.opened.delete(resident);
      return await this.send(resident, job);
    } catch (error) {
      return { outcome: 'failed', message: `its worker thread ended (${messageOf(error)})` };
    }
  }
}
