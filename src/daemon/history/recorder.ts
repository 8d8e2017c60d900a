import { appendFile, mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { GainUpdate } from '../../wire/gain-update.js';
import { millisecondsOf } from '../../wire/uint64.js';
import { lineOf, listSegments, segmentName } from './segments.js';

const SEGMENTS = 16;
const LARGEST_SEGMENT_BYTES = 4e6;
const DISK_BLOCK_BYTES = 4096;
const CHANGE_INTERVAL_MS = 1000;

export interface RecorderOptions {
  readonly intervalMs: number;
  readonly maxMegabytes: number;
  /** Called after each write, with its error if it failed. */
  readonly onWritten: (error?: unknown) => void;
}

/** Keeps one update an interval, and one for each change of state, until the oldest must make room. */
export class HistoryRecorder {
  private recorded: GainUpdate | undefined;
  private passedOver: GainUpdate | undefined;
  private segment: { path: string; bytes: number } | undefined;
  private writing: Promise<void> | undefined;
  private readonly maxBytes: number;
  private readonly segmentBytes: number;

  constructor(
    private readonly directory: string,
    private readonly options: RecorderOptions,
  ) {
    this.maxBytes = options.maxMegabytes * 1e6;
    this.segmentBytes = Math.min(LARGEST_SEGMENT_BYTES, this.maxBytes / SEGMENTS);
  }

  offer(update: GainUpdate): void {
    const { recorded, options } = this;
    const changed = recorded ? statesOf(update) !== statesOf(recorded) : hasGains(update);
    const advanced = recorded && hasGains(update) && sequencesOf(update) !== sequencesOf(recorded);
    if (this.maxBytes === 0 || !(changed || advanced)) return;
    const sinceMs = Math.abs(millisecondsOf(update.timeUnixNano - (recorded?.timeUnixNano ?? 0n)));
    const isDue = sinceMs >= options.intervalMs || (changed && sinceMs >= CHANGE_INTERVAL_MS);
    if (isDue && !this.writing) this.record(update);
    else this.passedOver = update;
  }

  /** Records the latest update, due or not. */
  async flush(): Promise<void> {
    await this.writing;
    if (this.passedOver) this.record(this.passedOver);
    await this.writing;
  }

  private record(update: GainUpdate): void {
    this.recorded = update;
    this.passedOver = undefined;
    this.writing = this.append(update)
      .then(() => this.options.onWritten(), this.options.onWritten)
      .finally(() => {
        this.writing = undefined;
      });
  }

  private async append(update: GainUpdate): Promise<void> {
    const line = lineOf(update);
    let { segment } = this;
    // A write that fails may leave half a line, so the next starts a new file.
    this.segment = undefined;
    if (!segment || segment.bytes + line.length > this.segmentBytes) {
      await mkdir(this.directory, { recursive: true });
      await this.prune(this.maxBytes - Math.max(this.segmentBytes, line.length));
      segment = { path: join(this.directory, segmentName(update)), bytes: 0 };
    }
    await appendFile(segment.path, line);
    this.segment = { path: segment.path, bytes: segment.bytes + line.length };
  }

  private async prune(allowedBytes: number): Promise<void> {
    let total = 0;
    for (const { path } of (await listSegments(this.directory)).reverse()) {
      const { size } = await stat(path);
      if (size > 0) total += Math.max(size, DISK_BLOCK_BYTES);
      if (size === 0 || total > allowedBytes) await rm(path, { force: true });
    }
  }
}

function hasGains({ bands }: GainUpdate): boolean {
  return bands.some(({ state }) => state !== 'acquiring');
}

function statesOf({ bands }: GainUpdate): string {
  return bands.map(({ state, anchored, frozen }) => [state, anchored, frozen]).join();
}

function sequencesOf({ bands }: GainUpdate): string {
  return bands.map(({ lastSequence }) => lastSequence).join();
}
