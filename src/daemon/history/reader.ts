import { readFile } from 'node:fs/promises';
import { InputError } from '../../errors.js';
import { isAbsent } from '../state/state-file.js';
import { type HistoryRecord, listSegments, recordsOf, type Segment } from './segments.js';

/** Milliseconds since 1970, both ends included. An end that is absent is open. */
export interface TimeRange {
  readonly from?: number;
  readonly to?: number;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** Takes ISO 8601 times. One without a zone is local, as is a bare date, which stands for its whole day. */
export function parseRange(from: string | undefined, to: string | undefined): TimeRange {
  const range = { from: parseTime('from', from, '00:00'), to: parseTime('to', to, '23:59:59.999') };
  if ((range.from ?? -Infinity) > (range.to ?? Infinity)) throw new InputError('from is after to. Swap them.');
  return range;
}

function parseTime(name: string, text: string | undefined, defaultTime: string): number | undefined {
  if (text === undefined) return undefined;
  const [, date, time = defaultTime, zone = ''] = ISO_TIME.exec(text) ?? [];
  const ms = date ? Date.parse(`${date}T${time}${zone}`) : Number.NaN;
  // Date.parse would turn 30 February into March.
  if (!Number.isNaN(ms) && new Date(date).toISOString().startsWith(date)) return ms;
  throw new InputError(`${name} is ${JSON.stringify(text)}. Write a time such as 2026-03-01T14:30:00Z, or a date.`);
}

/** The records of a range, oldest first, beginning with the one that was in force at its start. */
export async function* readHistory(directory: string, range: TimeRange): AsyncGenerator<HistoryRecord> {
  const { from = -Infinity, to = Infinity } = range;
  const segments = await listSegments(directory);
  let inForce: HistoryRecord | undefined;
  for (const [index, segment] of segments.entries()) {
    // One segment more than the times call for, in case the later one's only line is torn.
    if (segment.startMs > to || (segments[index + 2]?.startMs ?? Infinity) <= from) continue;
    for (const record of await readSegment(segment)) {
      if (record.timeMs <= from) inForce = record;
      else if (record.timeMs <= to) {
        if (inForce) yield inForce;
        inForce = undefined;
        yield record;
      }
    }
  }
  if (inForce) yield inForce;
}

/** The newest records of a range, oldest first: `count` of them, or fewer if they would fill `maxBytes`. */
export async function readNewest(
  directory: string,
  { from = -Infinity, to = Infinity }: TimeRange,
  { count, maxBytes }: { readonly count: number; readonly maxBytes: number },
): Promise<HistoryRecord[]> {
  const newest: HistoryRecord[] = [];
  let bytes = 0;
  for (const segment of (await listSegments(directory)).reverse()) {
    if (segment.startMs > to) continue;
    for (const record of (await readSegment(segment)).reverse()) {
      if (record.timeMs < from || newest.length === count || bytes >= maxBytes) return newest.reverse();
      if (record.timeMs > to) continue;
      newest.push(record);
      bytes += record.encoded.length;
    }
  }
  return newest.reverse();
}

/** A running daemon may have pruned it since it was listed. */
async function readSegment({ path }: Segment): Promise<HistoryRecord[]> {
  return recordsOf(await readFile(path, 'latin1').catch((error) => (isAbsent(error) ? '' : Promise.reject(error))));
}
