import type { Message } from '../mqtt/link.js';
import type { ArrayContext } from './context.js';
import type { GainPublisher } from './gain-publisher.js';
import { STATUS_INTERVAL_MS } from './status.js';

const PROBLEM_LASTS_MS = 10 * STATUS_INTERVAL_MS;
/** A rival's last gains can come an interval after its last status. */
const CONTEST_LASTS_MS = 3 * STATUS_INTERVAL_MS;
const HEAD_BYTES = 1000;

/** Reads one array's status topic for another daemon's, and keeps this one's revisions above that daemon's. */
export class RivalWatch {
  private contestedUntil = 0;

  constructor(
    private readonly context: ArrayContext,
    private readonly gains: GainPublisher,
  ) {}

  /** Whether the gains that subscribers hold may be another daemon's. */
  get isContested(): boolean {
    return this.gains.isOutnumbered || performance.now() < this.contestedUntil;
  }

  /** A retained status may be a dead daemon's; a live one from another instance is a rival's. */
  read({ payload, retained }: Message): void {
    const { instance, problems } = this.context;
    if (payload.includes(instance)) return;
    const head = payload.toString('utf8', 0, HEAD_BYTES);
    const rival = /"daemon":"([\w.-]{1,64})"/.exec(head)?.[1];
    if (!rival) return;
    // Release 0.1.0 states no revision, but numbered its updates from its clock's microseconds.
    const revision = /"revision":"(\d{1,18})"/.exec(head) ?? /"timeUnixNano":"(\d{1,16})\d{3}"/.exec(head);
    if (revision) this.gains.outnumber(BigInt(revision[1]));
    if (retained) return;
    this.contestedUntil = performance.now() + CONTEST_LASTS_MS;
    const text = `Another daemon (${rival}) serves this array too, so its gains will conflict. Stop one, or give each its own --arrays or --shard.`;
    problems.raise('rival', text, PROBLEM_LASTS_MS);
  }
}
