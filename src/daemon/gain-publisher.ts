import { BehaviorSubject, filter, firstValueFrom } from 'rxjs';
import { createLogThrottle } from '../logging.js';
import type { Stamp } from '../pipeline/compose-updates.js';
import { encodeGainUpdate, type GainUpdate } from '../wire/gain-update.js';
import { gainUpdateToJson } from '../wire/gain-update-json.js';
import { asHeld } from '../wire/staleness.js';
import { TOPICS } from '../wire/topics.js';
import { unixNanoOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';
import { REVISION_MARGIN } from './state/resume.js';

/** Numbers one array's updates and publishes them. */
export class GainPublisher {
  private readonly published = new BehaviorSubject<GainUpdate | undefined>(undefined);
  private readonly mayLog = createLogThrottle();
  private floor = 0n;

  constructor(
    private readonly context: ArrayContext,
    /** Of the update that was stamped last. */
    public revision: bigint,
    /** Tells other daemons of a leap in revision, before any update uses it. */
    private readonly announceLeap: () => void,
  ) {}

  get latest(): GainUpdate | undefined {
    return this.published.value;
  }

  /** Whether subscribers may have seen a higher revision than this daemon's latest. */
  get isOutnumbered(): boolean {
    return this.floor > this.revision;
  }

  /** Another daemon has announced this revision, and may have gone on from it. The next update passes them all. */
  outnumber(revision: bigint): void {
    if (revision + REVISION_MARGIN > this.floor) this.floor = revision + REVISION_MARGIN;
  }

  stamp(): Stamp {
    if (this.isOutnumbered) {
      this.revision = this.floor;
      this.announceLeap();
    }
    return { revision: ++this.revision, timeUnixNano: unixNanoOf(Date.now()) };
  }

  publish(update: GainUpdate): void {
    const { config, counters, link, name, send, topic } = this.context;
    const promised = {
      ...update,
      daemon: name,
      staleAfterUnixNano: update.timeUnixNano + unixNanoOf(config.staleAfterMs),
    };
    send('gains', encodeGainUpdate(promised));
    if (config.publish.json) send('gainsJson', JSON.stringify(gainUpdateToJson(promised)));
    // What was retained before the topic was switched off would stand for ever.
    else if (!this.latest) link.publish(topic('gainsJson'), '', TOPICS.gainsJson);
    counters.updates++;
    this.logChanges(update);
    this.published.next(update);
  }

  /** Resolves once every update stamped so far is out. */
  async caughtUp(): Promise<void> {
    const { revision } = this;
    const isOut = (update?: GainUpdate): boolean => update !== undefined && update.revision >= revision;
    await firstValueFrom(this.published.pipe(filter(isOut)), { defaultValue: undefined });
  }

  /** Gains that nobody tracks any longer must not stay retained as locked. */
  close(): void {
    const { latest } = this;
    if (latest?.bands.some(({ state }) => state === 'locked')) {
      this.publish({ ...asHeld(latest, 'The daemon has stopped serving this array.'), ...this.stamp() });
    }
    this.published.complete();
  }

  private logChanges({ bands }: GainUpdate): void {
    for (const [band, { state, reason }] of bands.entries()) {
      const before = this.latest?.bands[band].state;
      if (before === undefined || before === state || !this.mayLog(`${band} ${state}`)) continue;
      this.context.logger.info({ band, ...(reason && { reason }) }, state);
    }
  }
}
