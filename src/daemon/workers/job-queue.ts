import type { BandJob, Batch } from '../../pipeline/types.js';

/** How far the estimate may fall behind the data before batches are skipped. */
export const MAX_LAG_MS = 2000;
/** Skipping from a backlog this short would lose much and gain little. */
const SHORT_BACKLOG = 4;
const ENTRY_BYTES = 1000;

interface Entry<Ticket> {
  readonly ticket: Ticket;
  readonly since: number;
}

/** One band's jobs, in order. Under overload the oldest batches are skipped; the newest, and requests, never are. */
export class JobQueue<Ticket extends { readonly job?: BandJob }> {
  private readonly entries: Entry<Ticket>[] = [];
  private bytes = 0;
  private lastTake = Number.NEGATIVE_INFINITY;
  private lastTurnMs = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly onSkip: (batch: Batch) => void,
  ) {}

  get length(): number {
    return this.entries.length;
  }

  push(ticket: Ticket, now: number): void {
    this.entries.push({ ticket, since: now });
    this.bytes += bytesOf(ticket.job);
    this.skipWhile(() => this.bytes > this.maxBytes);
  }

  /** The queue must not be empty. */
  take(now: number): Ticket {
    // One slow turn, such as an acquisition, leaves a backlog that soon clears. Two in a row are overload.
    const turnMs = now - Math.max(this.lastTake, this.entries[0].since);
    const paceMs = Math.min(turnMs, this.lastTurnMs);
    this.lastTake = now;
    this.lastTurnMs = turnMs;
    const allowed = Math.max(SHORT_BACKLOG, MAX_LAG_MS / 2 / paceMs);
    this.skipWhile(({ since }) => now - since > MAX_LAG_MS && this.length > allowed);
    return this.remove(0);
  }

  clear(): Ticket[] {
    this.bytes = 0;
    return this.entries.splice(0).map(({ ticket }) => ticket);
  }

  private skipWhile(isTooMuch: (oldest: Entry<Ticket>) => boolean): void {
    const isBatch = ({ ticket }: Entry<Ticket>): boolean => ticket.job?.kind === 'batch';
    for (;;) {
      const oldest = this.entries.findIndex(isBatch);
      if (oldest === this.entries.findLastIndex(isBatch) || !isTooMuch(this.entries[oldest])) return;
      const { job } = this.remove(oldest);
      if (job?.kind === 'batch') this.onSkip(job.batch);
    }
  }

  private remove(index: number): Ticket {
    const [{ ticket }] = this.entries.splice(index, 1);
    this.bytes -= bytesOf(ticket.job);
    return ticket;
  }
}

function bytesOf(job?: BandJob): number {
  if (job?.kind !== 'batch') return ENTRY_BYTES;
  const { batch } = job;
  return (
    ENTRY_BYTES +
    ('samples' in batch ? batch.samples.byteLength + batch.sequences.byteLength : batch.upperTriangle.byteLength)
  );
}
