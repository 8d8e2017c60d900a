import type { GainUpdate } from '../wire/gain-update.js';
import { type GainUpdateJson, gainUpdateFromJson } from '../wire/gain-update-json.js';
import type { ArrayDescription } from '../wire/messages.js';
import { millisecondsOf } from '../wire/uint64.js';
import { AMPLITUDE, PHASE, type Quantity } from './format.js';
import { fetchJson, type Login } from './session.js';

const MOST_POINTS = 300;
const MOST_FETCHED_POINTS = 200;
/** About 15 MB of JSON. */
const MOST_FETCHED_GAINS = 100_000;

export interface HistoryPoint {
  readonly seconds: number;
  /** Each sensor's value. A band that was acquiring has none. */
  readonly bands: readonly (Readonly<Record<Quantity['name'], Float32Array>> | undefined)[];
  /** Whether each band was locked. Any other value was not measured then, and no line over time goes through it. */
  readonly locked: readonly boolean[];
}

export function pointOf(update: GainUpdate): HistoryPoint {
  return {
    seconds: millisecondsOf(update.timeUnixNano) / 1000,
    bands: update.bands.map(({ state, sensors }) =>
      state === 'acquiring'
        ? undefined
        : { amplitude: Float32Array.from(sensors, AMPLITUDE.value), phase: Float32Array.from(sensors, PHASE.value) },
    ),
    locked: update.bands.map(({ state }) => state === 'locked'),
  };
}

/** Ends the lines at their last point, since nothing is known of what followed it. */
export function interrupted(points: readonly HistoryPoint[]): readonly HistoryPoint[] {
  const last = points.at(-1);
  return last?.locked.includes(true) ? [...points, { seconds: last.seconds + 1e-4, bands: [], locked: [] }] : points;
}

/** Both lists in order of time. When too long, it is thinned where points lie closest for their age, but gaps stay. */
export function merged(points: readonly HistoryPoint[], more: readonly HistoryPoint[]): HistoryPoint[] {
  const byTime = new Map([...points, ...more].map((point) => [point.seconds, point]));
  const all = [...byTime.values()].sort((a, b) => a.seconds - b.seconds);
  while (all.length > MOST_POINTS) {
    const newest = all[all.length - 1].seconds;
    const worths = all.slice(1, -1).map((point, i) => {
      const [before, after] = [all[i], all[i + 2]];
      const isWholeGap = before.locked.some((locked, band) => locked && !point.locked[band] && after.locked[band]);
      return isWholeGap ? Infinity : (after.seconds - before.seconds) / Math.sqrt(newest - point.seconds);
    });
    all.splice(1 + worths.indexOf(Math.min(...worths)), 1);
  }
  return all;
}

/** What the daemon has stored. Empty if it keeps none, or if another daemon serves this array. */
export async function storedHistory(description: ArrayDescription, login?: Login): Promise<HistoryPoint[]> {
  const gains = description.sensorIds.length * description.frequenciesHz.length;
  const points = Math.max(2, Math.min(MOST_FETCHED_POINTS, Math.floor(MOST_FETCHED_GAINS / gains)));
  const query = new URLSearchParams({ array: description.array, points: String(points) });
  const updates = await fetchJson<GainUpdateJson[]>(`history?${query}`, login).catch(() => []);
  return updates.map((update) => pointOf(gainUpdateFromJson(update)));
}
