import type { KnownSource } from '../calibration/types.js';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { DEGREE } from '../linalg/angles.js';
import { directionOfCosines } from '../models/geometry.js';
import type { Point } from '../models/spec.js';
import { fromPolar } from './geometry/coordinates.js';
import { angleUnitOf } from './geometry/units.js';
import { allRows, openTable, type Row, type Table, wordsOf } from './tables/table.js';
import { quote, type Warn } from './text.js';

const COLUMNS = {
  name: /^(?:name|source|id)$/,
  ux: /^ux$/,
  uy: /^uy$/,
  uz: /^uz$/,
  azimuth: /^(?:az|azimuth)$/,
  bearing: /^bearing$/,
  elevation: /^(?:el|elev|elevation|alt|altitude)$/,
  power: /^(?:power|flux)$/,
  time: /^time$/,
  sequence: /^sequence$/,
};
const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/;
const LAYOUT = 'name,ux,uy,uz, or name,azimuth,elevation in degrees';

type Column = keyof typeof COLUMNS;

/** One source at one time. */
export interface SkyEntry {
  readonly name: string;
  readonly direction: Point;
  readonly power?: number;
  readonly time?: number;
}

/** Seconds since 1970 of an ISO 8601 time, which is UTC unless it says otherwise; NaN for other text. */
function parseTime(text: string): number {
  const match = ISO_TIME.exec(text);
  return match ? Date.parse(text.replace(' ', 'T') + (match[1] ? '' : 'Z')) / 1000 : Number.NaN;
}

/** Entries of one name are one source's track. */
export function sourcesOf(entries: readonly SkyEntry[], clock: KnownSource['clock']): KnownSource[] {
  const tracks = new Map<string, SkyEntry[]>();
  for (const entry of entries) tracks.get(entry.name)?.push(entry) ?? tracks.set(entry.name, [entry]);
  if (tracks.size > LIMITS.skySources)
    throw new InputError(`${tracks.size} sources are over the limit of ${LIMITS.skySources}. List only the brightest.`);
  return [...tracks].map(([name, rows]) => {
    const times = rows.flatMap(({ time }) => time ?? []).sort((a, b) => a - b);
    if (rows.length > 1 && new Set(times).size < rows.length)
      throw new InputError(
        `${quote(name)} is listed twice. Give each source its own name, and each of its rows its own time.`,
      );
    const directions = rows.toSorted((a, b) => (a.time ?? 0) - (b.time ?? 0)).map(({ direction }) => direction);
    return { name, power: rows[0].power, directions, ...(rows.length > 1 && { times, clock }) };
  });
}

/** A CSV file of known sources. */
export async function readSky(path: string, warn?: Warn): Promise<KnownSource[]> {
  const table = await openTable(path, warn);
  const [header, ...rest] = await allRows(
    table,
    LIMITS.skyRows,
    `it is over the limit of ${LIMITS.skyRows} rows. Thin the tracks.`,
  );
  const rows = rest.filter(({ comment }) => !comment);
  if (rows.length === 0)
    throw new InputError(`${path} lists no sources. Give a header, ${LAYOUT}, and a row for each.`);
  const words = header.cells.map((cell) =>
    wordsOf(cell.replace(/^u[_ ]?([xyz])$/i, (_, axis) => `u${axis}`.toLowerCase())),
  );
  const columnOf = (column: Column): number => words.findIndex(([word]) => COLUMNS[column].test(word));
  const has = (column: Column): boolean => columnOf(column) >= 0;
  const cosines = has('ux') && has('uy');
  if (!cosines && !(has('elevation') && (has('azimuth') || has('bearing'))))
    throw table.error(header, `the header names no direction. Use the columns ${LAYOUT}.`);

  const entries = rows.map((row): SkyEntry => {
    const text = (column: Column): string => row.cells[columnOf(column)] ?? '';
    const number = (column: Column): number => numberIn(table, row, text(column), column);
    const angle = (column: Column): number =>
      number(column) * (words[columnOf(column)].some((word) => angleUnitOf(word) === 'rad') ? 1 : DEGREE);
    const direction = cosines
      ? directionOfCosines((text('uz') ? (['ux', 'uy', 'uz'] as const) : (['ux', 'uy'] as const)).map(number))
      : fromPolar(1, has('azimuth') ? angle('azimuth') : Math.PI / 2 - angle('bearing'), angle('elevation'), 0);
    if (!direction)
      throw table.error(row, 'ux, uy and uz are not a unit vector. Give direction cosines, not angles or a position.');
    if (!cosines && Math.abs(angle('elevation')) > Math.PI / 2 + 1e-9)
      throw table.error(
        row,
        'the elevation is beyond 90 degrees. Measure it from the horizon, and check the order of the columns.',
      );
    const time = text('sequence')
      ? number('sequence')
      : text('time')
        ? parseTime(text('time')) || number('time')
        : undefined;
    return {
      name: text('name') || `line ${row.line}`,
      direction,
      power: text('power') ? number('power') : undefined,
      time,
    };
  });
  try {
    return sourcesOf(entries, has('sequence') ? 'sequence' : 'unix');
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

function numberIn(table: Table, row: Row, text: string, column: Column): number {
  const value = table.number(text, row);
  if (value !== undefined && Number.isFinite(value)) return value;
  const wanted = column === 'time' ? 'a time such as 2025-06-21T07:30:00Z, or seconds since 1970' : 'a number';
  throw table.error(row, `${column} is ${quote(text)}. Give ${wanted}.`);
}
