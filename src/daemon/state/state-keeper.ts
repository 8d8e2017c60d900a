import { concatMap, type MonoTypeOperatorFunction, map, of, pipe } from 'rxjs';
import type { Calibration } from '../../pipeline/types.js';
import type { ArrayState, RequestedSky } from './format.js';
import { isWorthKeeping, REVISION_MARGIN } from './resume.js';

/** How long an update may wait for a slow disk. */
const WRITE_PATIENCE_MS = 1000;

export interface KeeperOptions {
  /** The least time between routine saves. */
  readonly intervalMs: number;
  /** Must not reject. */
  readonly write: (state: ArrayState) => Promise<void>;
}

/** Saves one array's newest state, one write at a time. */
export class StateKeeper {
  /** The least variance of the last state that was held for the disk. */
  private heldVariance: number;
  private savedRevision: bigint;
  private unsaved: ArrayState | undefined;
  private writing: Promise<void> = Promise.resolve();
  private queued: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    public latest: ArrayState,
    private readonly options: KeeperOptions,
  ) {
    this.unsaved = latest;
    this.savedRevision = latest.revision;
    this.heldVariance = leastVariance(latest);
  }

  /**
   * The pipeline's storing step. Routine updates go straight on, and are saved within the interval. One that a restart
   * must not undo (a lock, an anchor, a freeze, a reset, a doubled precision, a leap in revision) is held until it is on disk.
   */
  store(): MonoTypeOperatorFunction<Calibration> {
    return pipe(
      map((calibration: Calibration) => {
        const saved = this.accept(calibration);
        return saved ? saved.then(() => calibration) : of(calibration);
      }),
      concatMap((ready) => ready),
    );
  }

  /** Resolves once they are saved. */
  keepSkies(skies: readonly RequestedSky[]): Promise<void> {
    this.latest = this.unsaved = { ...this.latest, skies };
    return this.flush();
  }

  /** Resolves when what is unsaved has been written, or when the disk has had long enough. */
  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.queued ??= this.writing.then(() => {
      const state = this.unsaved;
      this.queued = undefined;
      this.unsaved = undefined;
      this.savedRevision = this.latest.revision;
      if (state) this.writing = this.options.write(state);
      return this.writing;
    });
    const written = this.queued;
    return new Promise((resolve) => {
      const patience = setTimeout(resolve, WRITE_PATIENCE_MS);
      written.then(() => resolve(clearTimeout(patience)));
    });
  }

  private accept({ update, memories, whole }: Calibration): Promise<void> | undefined {
    const { fingerprint, skies } = this.latest;
    const { revision, timeUnixNano } = update;
    const cleared = !memories.some(Boolean) && isWorthKeeping(this.latest);
    const state = { fingerprint, revision, timeUnixNano, memories, whole, skies, ...(cleared && { cleared }) };
    const hasLeapt = revision - this.savedRevision > REVISION_MARGIN / 2n;
    const variance = leastVariance(state);
    const isMilestone = hasLeapt || milestoneOf(state) !== milestoneOf(this.latest) || variance < this.heldVariance / 2;
    if (isMilestone) this.heldVariance = variance;
    this.latest = state;
    this.unsaved = state;
    if (isMilestone) return this.flush();
    this.timer ??= setTimeout(() => this.flush(), this.options.intervalMs);
    return undefined;
  }
}

function milestoneOf({ memories }: ArrayState): string {
  return memories
    .map((memory, band) => (memory ? `${[band, memory.epoch, memory.anchored, memory.frozen]};` : ''))
    .join('');
}

function leastVariance({ memories }: ArrayState): number {
  return Math.min(...memories.map((memory) => (memory ? Math.min(...memory.phaseVariance) : Infinity)));
}
