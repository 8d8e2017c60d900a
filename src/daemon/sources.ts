import type { Piscina } from 'piscina';
import { messageOf } from '../errors.js';
import type { ComplexVector } from '../linalg/complex.js';
import type { Batch } from '../pipeline/types.js';
import { bearingsFor } from '../recovery/bearings.js';
import type { RecoveryMethod } from '../recovery/methods/names.js';
import { type BandGains, type GainUpdate, gainsOf } from '../wire/gain-update.js';
import type { RecoveredSnapshot, SourcesMessage } from '../wire/messages.js';
import type { ArrayContext } from './context.js';
import type { SourcesTask } from './workers/sources-worker.js';

export type SourcesThread = Piscina<SourcesTask, RecoveredSnapshot[] | undefined>;

const RETRY_MS = 60_000;

/**
 * Recovers sources on a thread of their own, after the gains have gone out. Only each band's newest batch waits for it,
 * so a slow method skips data and delays nothing.
 */
export class SourcesPublisher {
  /** In the order of their turns. */
  private readonly newest = new Map<number, Batch>();
  /** The thread may hold a recoverer for the model that a band had before a reload. */
  private readonly opened = new Set<number>();
  private update: GainUpdate | undefined;
  private isBusy = false;
  private isStopped = false;
  private pausedUntil = 0;

  constructor(
    private readonly context: ArrayContext,
    private readonly method: RecoveryMethod,
    private readonly thread: SourcesThread,
  ) {}

  offer(band: number, batch: Batch): void {
    this.newest.set(band, batch);
  }

  async follow(update: GainUpdate): Promise<void> {
    this.update = update;
    if (this.isBusy || performance.now() < this.pausedUntil) return;
    this.isBusy = true;
    try {
      // A Map's iterator also meets the batches that are offered meanwhile.
      for (const [band, batch] of this.newest) {
        if (this.isStopped) break;
        if (this.update.bands[band].state === 'acquiring') continue;
        this.newest.delete(band);
        await this.publish(band, batch, this.update);
      }
    } catch (error) {
      this.pausedUntil = performance.now() + RETRY_MS;
      const text = `Sources cannot be recovered: ${messageOf(error)}`;
      if (!this.isStopped) this.context.problems.raise('sources', text, 2 * RETRY_MS);
    }
    this.isBusy = false;
  }

  stop(): void {
    this.isStopped = true;
  }

  private async publish(band: number, batch: Batch, update: GainUpdate): Promise<void> {
    const { context, method, thread } = this;
    const { id, bands } = context.array;
    const pooled = !('samples' in batch) || update.bands[band].evidence === 'covariance';
    const task = { key: `${id}/${band}`, batch, pooled, gains: usableGains(update.bands[band]) };
    const open = { model: bands[band].model, method };
    const known = this.opened.has(band) ? await thread.run(task) : undefined;
    const snapshots = known ?? (await thread.run({ ...task, open })) ?? [];
    this.opened.add(band);
    const { frequencyHz, pointingSigmaDeg } = update.bands[band];
    const bearingOf = open.model.type === 'far-field' ? bearingsFor(open.model) : undefined;
    const message: SourcesMessage = {
      array: id,
      band,
      frequencyHz,
      method: pooled ? 'covariance' : method,
      revision: `${update.revision}`,
      snapshots: snapshots.map((found) =>
        bearingOf && 'sources' in found
          ? { ...found, sources: found.sources.map((one) => ({ ...one, ...bearingOf(one, pointingSigmaDeg) })) }
          : found,
      ),
    };
    context.send('sources', JSON.stringify(message));
  }
}

/** Dividing by NaN marks a faulty sensor's readings as missing. */
function usableGains(band: BandGains): ComplexVector {
  const { re, im } = gainsOf(band);
  return { re: re.map((value, sensor) => (band.sensors[sensor].health === 'ok' ? value : Number.NaN)), im };
}
