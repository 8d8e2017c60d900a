import type { Point } from '../../../models/spec.js';
import type { KnownSource } from '../../types.js';

/** When some data were taken. */
export interface Moment {
  readonly sequence: number;
  /** Since 1970; absent if there is no clock. */
  readonly seconds?: number;
}

export function momentOf(first: bigint, last: bigint, timeUnixNano?: bigint): Moment {
  return { sequence: Number(first + last) / 2, seconds: timeUnixNano ? Number(timeUnixNano) / 1e9 : undefined };
}

/** The directions of the sources that are listed for this moment, brightest first. A track is joined by straight lines. */
export function directionsAt(sky: readonly KnownSource[], moment: Moment): Point[] {
  return sky
    .toSorted((a, b) => (b.power ?? 0) - (a.power ?? 0))
    .flatMap(({ directions, times, clock }): Point[] => {
      if (!times) return [directions[0]];
      const now = clock === 'sequence' ? moment.sequence : moment.seconds;
      if (now === undefined || now < times[0] || now > times[times.length - 1]) return [];
      const after = times.findIndex((time) => time >= now);
      if (after === 0) return [directions[0]];
      const share = (now - times[after - 1]) / (times[after] - times[after - 1]);
      const [x, y, z] = directions[after].map((value, k) => share * value + (1 - share) * directions[after - 1][k]);
      const length = Math.hypot(x, y, z);
      return length > 0 ? [[x / length, y / length, z / length]] : [];
    });
}

export function midway(a: Moment, b: Moment): Moment {
  const seconds = a.seconds !== undefined && b.seconds !== undefined ? (a.seconds + b.seconds) / 2 : b.seconds;
  return { sequence: (a.sequence + b.sequence) / 2, seconds };
}
