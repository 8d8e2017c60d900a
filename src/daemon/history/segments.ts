import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { decodeGainUpdate, encodeGainUpdate, type GainUpdate } from '../../wire/gain-update.js';
import { millisecondsOf } from '../../wire/uint64.js';
import { arrayDirectory, isAbsent } from '../state/state-file.js';

// Version 1: files named v1-<first revision>-<its time in ms>.log. Each line is a time in ms, a CRC-32 and a GainUpdate
// in base64, so a torn or damaged line costs only itself.
const SEGMENT_NAME = /^v1-\d{20}-(\d+)\.log$/;

export interface Segment {
  readonly path: string;
  readonly startMs: number;
}

/** A line whose checksum holds. It is decoded only if it is wanted. */
export interface HistoryRecord {
  readonly timeMs: number;
  readonly encoded: string;
}

export function historyDirectory(stateDirectory: string, arrayId: string): string {
  return join(arrayDirectory(stateDirectory, arrayId), 'history');
}

export function segmentName({ revision, timeUnixNano }: GainUpdate): string {
  return `v1-${String(revision).padStart(20, '0')}-${millisecondsOf(timeUnixNano)}.log`;
}

/** Oldest first. */
export async function listSegments(directory: string): Promise<Segment[]> {
  const names = await readdir(directory).catch((error) => (isAbsent(error) ? [] : Promise.reject(error)));
  return names.sort().flatMap((name) => {
    const start = SEGMENT_NAME.exec(name)?.[1];
    return start ? [{ path: join(directory, name), startMs: Number(start) }] : [];
  });
}

export function lineOf(update: GainUpdate): string {
  const time = millisecondsOf(update.timeUnixNano);
  const encoded = Buffer.from(encodeGainUpdate(update)).toString('base64');
  return `${time} ${crc32(`${time}${encoded}`)} ${encoded}\n`;
}

export function recordsOf(text: string): HistoryRecord[] {
  return text.split('\n').flatMap((line) => {
    const [time, checksum, encoded] = line.split(' ');
    return encoded && crc32(time + encoded) === Number(checksum) ? [{ timeMs: Number(time), encoded }] : [];
  });
}

export function updateOf({ encoded }: HistoryRecord): GainUpdate {
  return decodeGainUpdate(Buffer.from(encoded, 'base64'));
}
