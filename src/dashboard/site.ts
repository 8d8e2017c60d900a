import { simulatorTopic, type TruthMessage } from '../../simulators/messages.js';
import { decodeGainUpdate, type GainUpdate } from '../wire/gain-update.js';
import type { ArrayDescription, ArrayStatus, DaemonPresence } from '../wire/messages.js';
import { isStale, STALE } from '../wire/staleness.js';
import { type TopicAddress, topicOf } from '../wire/topics.js';
import { millisecondsOf } from '../wire/uint64.js';

/** The daemon publishes a status every second. */
const SILENT_DAEMON_MS = 10_000;
const SILENT_SIMULATOR_MS = 10_000;
const RISING_MS = 60_000;
const DROP_COUNTERS = ['skippedSnapshots', 'lostSnapshots', 'invalidMessages'] as const;
const byName = new Intl.Collator('en', { numeric: true }).compare;

export type DropCounter = (typeof DROP_COUNTERS)[number];

/** The latest of each message about one array. */
export interface ArrayView {
  readonly id: string;
  readonly description: ArrayDescription;
  readonly status?: ArrayStatus;
  readonly update?: GainUpdate;
  /** Only while a simulator plays this array. */
  readonly truth?: TruthMessage;
  /** The counters of dropped data that have risen lately. */
  readonly rising: readonly DropCounter[];
  /** Of the update, on the daemon's clock. */
  readonly ageMs?: number;
  /** Why what is shown may be out of date; empty if it is live. */
  readonly staleness: string;
}

interface Heard {
  description?: ArrayDescription;
  status?: ArrayStatus;
  update?: GainUpdate;
  truth?: TruthMessage;
  statusAt: number;
  truthAt: number;
  readonly roseAt: Partial<Record<DropCounter, number>>;
  /** The daemon's clock less the browser's, which may be far out. */
  skewMs: number;
}

/** An empty payload clears a retained topic. Throws unless the named fields are lists. */
function parse<Message>(payload: Uint8Array, lists: (keyof Message)[] = []): Message | undefined {
  if (payload.length === 0) return undefined;
  const message: Message = JSON.parse(new TextDecoder().decode(payload));
  if (!lists.every((key) => Array.isArray(message[key]))) throw new Error('a field is missing');
  return message;
}

export function siteFilters(prefix: string): string[] {
  const kinds = ['daemon', 'description', 'status', 'gains', 'response'] as const;
  return [...kinds.map((kind) => topicOf(prefix, kind)), simulatorTopic(prefix, '+', 'truth')];
}

/** What the broker has said of every array. */
export class Site {
  readonly #arrays = new Map<string, Heard>();
  readonly #offlineDaemons = new Set<string>();

  /** Throws for a payload that does not fit its topic. */
  receive({ kind, array, name }: TopicAddress, payload: Uint8Array, retained: boolean): void {
    if (kind === 'daemon') {
      this.#offlineDaemons[parse<DaemonPresence>(payload)?.state === 'offline' ? 'add' : 'delete'](name);
    } else if (kind === 'description') {
      this.#heard(array).description = parse<ArrayDescription>(payload, ['sensorIds', 'positions', 'frequenciesHz']);
    } else if (kind === 'gains') {
      this.#heard(array).update = payload.length > 0 ? decodeGainUpdate(payload) : undefined;
    } else if (kind === 'status') {
      const status = parse<ArrayStatus>(payload, ['snapshotsPerSecond', 'nodes', 'problems']);
      const skew = status && !retained ? { skewMs: millisecondsOf(BigInt(status.timeUnixNano)) - Date.now() } : {};
      const heard = this.#heard(array);
      for (const key of DROP_COUNTERS) {
        if ((status?.counters?.[key] ?? 0) > (heard.status?.counters?.[key] ?? Infinity))
          heard.roseAt[key] = Date.now();
      }
      Object.assign(heard, { status, statusAt: Date.now() }, skew);
    }
  }

  receiveTruth(array: string, payload: Uint8Array): void {
    const heard = this.#arrays.get(array);
    if (heard) Object.assign(heard, { truth: parse<TruthMessage>(payload, ['faults', 'errors']), truthAt: Date.now() });
  }

  clear(): void {
    this.#arrays.clear();
  }

  arrays(connected: boolean): ArrayView[] {
    const now = Date.now();
    const views = [...this.#arrays].flatMap(([id, heard]) => {
      const { description, status } = heard;
      if (!description) return [];
      // Retained gains can be those of an earlier config.
      const fits =
        heard.update?.bands.length === description.frequenciesHz.length &&
        heard.update.bands.every((band) => band.sensors.length === description.sensorIds.length);
      const update = fits ? heard.update : undefined;
      const ageMs = update && now + heard.skewMs - millisecondsOf(update.timeUnixNano);
      const truth = now - heard.truthAt < SILENT_SIMULATOR_MS ? heard.truth : undefined;
      const staleness = connected ? this.#staleness(heard, now) : 'This page is not connected.';
      const rising = DROP_COUNTERS.filter((key) => now - (heard.roseAt[key] ?? 0) < RISING_MS);
      return [{ id, description, status, update, truth, rising, ageMs, staleness }];
    });
    return views.sort((a, b) => byName(a.id, b.id));
  }

  #staleness({ status, statusAt, update, skewMs }: Heard, now: number): string {
    if (status && this.#offlineDaemons.has(status.daemon)) return `Its daemon, ${status.daemon}, is offline.`;
    if (update && isStale(update, now + skewMs)) return STALE;
    return now - statusAt > SILENT_DAEMON_MS ? 'No daemon is reporting on this array.' : '';
  }

  #heard(array: string): Heard {
    const heard = this.#arrays.get(array) ?? { statusAt: Date.now(), truthAt: 0, roseAt: {}, skewMs: 0 };
    this.#arrays.set(array, heard);
    return heard;
  }
}
