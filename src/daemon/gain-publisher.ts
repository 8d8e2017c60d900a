import { BehaviorSubject, filter, firstValueFrom } from 'rxjs';
import { createLogThrottle } from '../logging.js';
import type { Stamp } from '../pipeline/compose-updates.js';
import { encodeGainUpdate, type GainUpdate } from '../wire/gain-update.js';
import { gainUpdateToJson } from '../wire/gain-update-json.js';
import { unixNanoOf } from '../wire/uint64.js';
import type { ArrayContext } from './context.js';

/** Numbers one array's updates and publishes them. */
export class GainPublisher {
  private readonly published = new BehaviorSubject<GainUpdate | undefined>(undefined);
  private readonly mayLog = createLogThrottle();

  constructor(
    private readonly context: ArrayContext,
    private revision: bigint,
  ) {}

  get latest(): GainUpdate | undefined {
    return this.published.value;
  }

  stamp(): Stamp {
    return { revision: ++this.revision, timeUnixNano: unixNanoOf(Date.now()) };
  }

  publish(update: GainUpdate): void {
    const { counters, send } = this.context;
    send('gains', encodeGainUpdate(update));
    send('gainsJson', JSON.stringify(gainUpdateToJson(update)));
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
      const held = { state: 'holding', reason: 'The daemon has stopped.' } as const;
      const bands = latest.bands.map((band) => (band.state === 'locked' ? { ...band, ...held } : band));
      this.publish({ ...latest, ...this.stamp(), bands });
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
