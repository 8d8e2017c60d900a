import { firstRepeat, placesOf } from '../../sensor-ids.js';
import { parseComplex, parseNumber } from '../../tables/numbers.js';
import { type Row, type Table, widthOf, wordsOf } from '../../tables/table.js';
import { quote } from '../../text.js';

/** Where a CSV recording keeps what. */
export interface SnapshotColumns {
  /** In sensor order. Without `im`, the one cell holds a complex or a real number. */
  readonly sensors: readonly { re: number; im?: number }[];
  readonly band?: number;
  readonly frequency?: number;
  /** No row may have more cells. */
  readonly width: number;
}

const PARTS = { re: /^(?:re|real|i)$/, im: /^(?:im|imag|imaginary|q)$/ };
const CLOCK = /^(?:|t|n|(?:time|timestamp|date|snapshot|sample|sequence|seq|index|row|frame|unnamed).*)$/;

interface Named {
  readonly column: number;
  readonly part?: 're' | 'im';
  /** The words that say which sensor. */
  readonly key: string;
}

const keyOf = (name: string): string => wordsOf(name).join(' ');

function describeColumn(name: string, column: number): Named {
  const words = wordsOf(name.replace(/\[.*\]$|\(\D*\)$/, (unit) => (/^.(?:re|im|\d)/i.test(unit) ? unit : '')));
  for (const at of [words.length - 1, 0, ...words.keys()]) {
    const part = (['re', 'im'] as const).find((candidate) => PARTS[candidate].test(words[at] ?? ''));
    if (part) return { column, part, key: words.toSpliced(at, 1).join(' ') };
  }
  return { column, key: words.join(' ') };
}

/** By the geometry's names; else by number, where the names are such as ch1, ch2; else from left to right. */
function orderOf(keys: readonly string[], sensorIds: readonly string[]): number[] {
  const idKeys = sensorIds.map(keyOf);
  const numbered = keys.map((key) => /^(\D*)(\d+)$/.exec(key));
  const alike = numbered.every((match) => match && match[1] === numbered[0]?.[1]);
  const numbers = numbered.map((match) => Number(match?.[2]));
  const byName = firstRepeat(idKeys)
    ? undefined
    : (placesOf(idKeys, keys) ?? placesOf(idKeys, alike ? numbers.map(String) : []));
  return byName ?? [...keys.keys()].sort((a, b) => (alike ? numbers[a] - numbers[b] : 0));
}

function countError(table: Table, row: Row, columns: number, sensors: number): Error {
  const mend = columns > 2 * sensors + 1 ? 'If it is transposed, give one row a snapshot. Otherwise give' : 'Give';
  return table.error(
    row,
    `${columns} columns of readings do not fit ${sensors} sensors, which need ${sensors} complex numbers such as 1+2j, or ${2 * sensors} columns of re, im. ${mend} each channel one row of the geometry or matrix.`,
  );
}

/** Neighbouring columns make a pair where the names do not say. */
function inPairs(columns: readonly number[]): SnapshotColumns['sensors'] {
  return columns.flatMap((re, index) => (index % 2 === 0 ? [{ re, im: columns[index + 1] }] : []));
}

export function columnsUnder(
  table: Table,
  header: Row,
  sample: readonly Row[],
  sensorIds: readonly string[],
): SnapshotColumns {
  const ids = new Set(sensorIds.map(keyOf));
  const joined = header.cells.map((name) => (ids.has(keyOf(name)) && name ? '?' : wordsOf(name).join('')));
  const find = (name: RegExp): number | undefined => [...joined.keys()].find((column) => name.test(joined[column]));
  const other = { band: find(/^band$/), frequency: find(/^(?:frequency|freq)(?:hz)?$/), width: header.cells.length };
  const isReading = (text = ''): boolean => parseNumber(text) !== undefined || parseComplex(text) !== undefined;
  const described = header.cells.map((name, column) =>
    joined[column] === '?' ? { column, key: keyOf(name) } : describeColumn(name, column),
  );
  const isClock = ({ column, part }: Named): boolean => !part && CLOCK.test(joined[column]);
  let named: Named[] = described.filter(
    (one) => !isClock(one) && one.column !== other.band && one.column !== other.frequency,
  );

  const [real, imaginary] = (['re', 'im'] as const).map((part) => named.filter((one) => one.part === part));
  if (real.length > 1 && imaginary.length > 1) {
    if (real.length !== sensorIds.length || imaginary.length !== real.length)
      throw countError(table, header, real.length + imaginary.length, sensorIds.length);
    const keys = real.map(({ key }) => key);
    const partners = firstRepeat(keys)
      ? [...keys.keys()]
      : placesOf(
          keys,
          imaginary.map(({ key }) => key),
        );
    if (!partners)
      throw table.error(header, 'the re and im columns do not name the same sensors. Name them such as a_re and a_im.');
    return {
      ...other,
      sensors: orderOf(keys, sensorIds).map((at) => ({ re: real[at].column, im: imaginary[partners[at]].column })),
    };
  }
  if (
    sensorIds.every((id) => named.some(({ key }) => key === keyOf(id))) &&
    named.every(({ key }) => ids.has(key) || !/\d/.test(key))
  ) {
    named = named.filter(({ key }) => ids.has(key));
  }
  // Columns of remarks.
  named = named.filter(
    ({ column, key }) => /\d/.test(key) || ids.has(key) || sample.some((row) => isReading(row.cells[column])),
  );
  if (named.length === sensorIds.length) {
    return {
      ...other,
      sensors: orderOf(
        named.map(({ key }) => key),
        sensorIds,
      ).map((at) => ({ re: named[at].column })),
    };
  }
  if (named.length !== 2 * sensorIds.length || hasComplexCells(sample))
    throw countError(table, header, named.length, sensorIds.length);
  const polar = header.cells.find((name) => /phase|angle|deg/i.test(name));
  if (polar) throw table.error(header, `${quote(polar)} is a phase, but readings are needed as re, im. Convert them.`);
  return { ...other, sensors: inPairs(named.map(({ column }) => column)) };
}

export function hasComplexCells(rows: readonly Row[]): boolean {
  return rows.some((row) => row.cells.some(parseComplex));
}

/** The readings in sensor order, perhaps after a column that counts the rows. */
export function columnsWithoutHeader(table: Table, sample: readonly Row[], sensors: number): SnapshotColumns {
  const width = Math.max(...sample.map(widthOf));
  const start = Number(sample[0].cells[0]);
  const counted = sample.length > 2 && sample.every((row, index) => Number(row.cells[0]) === start + index);
  const columns = [...Array(width).keys()].slice(counted ? 1 : 0);
  if (columns.length === sensors) return { width, sensors: columns.map((re) => ({ re })) };
  if (columns.length === 2 * sensors && !hasComplexCells(sample)) return { width, sensors: inPairs(columns) };
  throw countError(table, sample[0], columns.length, sensors);
}
