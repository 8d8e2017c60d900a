import { firstRepeat, placesOf } from '../../sensor-ids.js';
import { parseComplex, parseNumber } from '../../tables/numbers.js';
import { type Row, type Table, wordsOf } from '../../tables/table.js';
import { quote } from '../../text.js';
import { keyOf, type NamedColumn, type Part } from './names.js';

/** A sensor's columns: one of complex or real numbers, or two halves. The first has the sensor's key. */
export type ColumnGroup = readonly [NamedColumn, NamedColumn?];

/** The rows above the readings, and the first few of those. */
export interface Head {
  readonly header: Row;
  /** Rows that give each column's part or unit. */
  readonly markers: readonly Row[];
  readonly sample: readonly Row[];
}

const PAIRS: readonly [Part, Part][] = [
  ['re', 'im'],
  ['re', 'i'],
  ['i', 'im'],
  ['magnitude', 'phase'],
  ['re', 'phase'],
];

export function hasComplexCells(rows: readonly Row[]): boolean {
  return rows.some((row) => row.cells.some(parseComplex));
}

export function countError(table: Table, row: Row, columns: number, sensors: number): Error {
  const mend = columns > 2 * sensors + 1 ? 'If it is transposed, give one row a snapshot. Otherwise give' : 'Give';
  return table.error(
    row,
    `${columns} columns of readings do not fit ${sensors} sensors, which need ${sensors} complex numbers such as 1+2j, or ${2 * sensors} columns of re, im. ${mend} each channel one row of the geometry or matrix, or add --channels and --channel-count.`,
  );
}

/** The pairs that the names mark, if they mark any. */
function markedPairs(table: Table, header: Row, all: readonly NamedColumn[], count: number): ColumnGroup[] | undefined {
  const halves = PAIRS.map((parts) => parts.map((part) => all.filter((one) => one.part === part)));
  const [firsts, seconds] = halves.find((pair) => pair.every((half) => half.length >= Math.min(2, count))) ?? [];
  if (!firsts) return undefined;
  if (firsts.length !== count || seconds.length !== count)
    throw countError(table, header, firsts.length + seconds.length, count);
  const [keys, others] = [firsts, seconds].map((half) => half.map(({ key }) => key));
  const partners = firstRepeat(keys) ? [...keys.keys()] : placesOf(keys, others);
  if (partners) return firsts.map((first, at) => [first, seconds[partners[at]]]);
  throw table.error(header, 'the pairs of columns do not name the same sensors. Name them such as a_re and a_im.');
}

/** Neighbours make a pair where the names do not say, and what their names share is the sensor's. */
function neighbourPairs(table: Table, header: Row, named: readonly NamedColumn[]): ColumnGroup[] {
  const polar = named.find(
    ({ part, title }) => part === 'phase' || part === 'magnitude' || /phase|angle|deg/i.test(title),
  );
  if (polar)
    throw table.error(
      header,
      `${quote(polar.title)} has no clear partner. Name the pairs such as a_mag and a_deg, or a_re and a_im.`,
    );
  table.warn(
    header,
    'the names do not say which columns are re and im, so each pair from the left is taken as re, im.',
  );
  return Array.from({ length: named.length / 2 }, (_, sensor) => {
    const [first, second] = [named[2 * sensor], named[2 * sensor + 1]];
    const shared = wordsOf(first.key).filter((word) => wordsOf(second.key).includes(word));
    return [{ ...first, key: shared.join(' ') }, second];
  });
}

/** Each sensor's columns, in the file's order. */
export function groupColumns(
  table: Table,
  { header, sample }: Head,
  all: readonly NamedColumn[],
  sensorIds: readonly string[],
): ColumnGroup[] {
  const [ids, count] = [new Set(sensorIds.map(keyOf)), sensorIds.length];
  const pairs = markedPairs(table, header, all, count);
  if (pairs) return pairs;
  const keys = new Set(all.filter(({ part }) => !part).map(({ key }) => key));
  const namesAll = [...ids].every((id) => keys.has(id)) && [...keys].every((key) => ids.has(key) || !/\d/.test(key));
  const isReading = (text = ''): boolean => parseNumber(text) !== undefined || parseComplex(text) !== undefined;
  const holdsReadings = ({ column, key }: NamedColumn): boolean =>
    /\d/.test(key) || sample.some((row) => isReading(row.cells[column]));
  // The others are remarks.
  const named = all.filter((one) => ids.has(one.key) || (!namesAll && holdsReadings(one)));
  if (named.length === count) return named.map((one) => [one]);
  if (named.length === 2 * count && !hasComplexCells(sample)) return neighbourPairs(table, header, named);
  throw countError(table, header, named.length, count);
}
