import { z } from 'zod';
import type { KnownSource } from '../calibration/types.js';
import { InputError } from '../errors.js';
import { sourcesOf } from '../files/sky.js';
import { unitVector } from './reference-schema.js';

const source = z.strictObject({
  name: z.string().min(1),
  direction: z.array(z.number()).min(2).max(3),
  power: z.number().optional(),
  time: z.number('must be seconds since 1970').optional(),
  sequence: z.number().optional(),
});

/** The keys of a `sky` request: the rows of a sky file. */
export const skyKeys = { sources: z.array(source) };

export type SkyRow = z.output<typeof source>;

export function toSky(rows: readonly SkyRow[]): KnownSource[] {
  const counted = rows.some(({ sequence }) => sequence !== undefined);
  if (counted && rows.some(({ time }) => time !== undefined))
    throw new InputError('A sky goes by time or by sequence. Give only one of them.');
  const entries = rows.map((row) => ({ ...row, direction: unitVector(row.direction), time: row.sequence ?? row.time }));
  return sourcesOf(entries, counted ? 'sequence' : 'unix');
}

export function rowsOfSky(sky: readonly KnownSource[]): SkyRow[] {
  return sky.flatMap(({ name, power, directions, times, clock }) =>
    directions.map((direction, k) => ({
      name,
      direction: direction.map((cosine) => Number(cosine.toFixed(7))),
      power,
      [clock === 'sequence' ? 'sequence' : 'time']: times?.[k],
    })),
  );
}
