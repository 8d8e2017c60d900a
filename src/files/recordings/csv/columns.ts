import { firstRepeat, matchNames, numbersInNames, placesOf } from '../../sensor-ids.js';
import { warnOfUnread } from '../../tables/remarks.js';
import { type Row, type Table, widthOf, wordsOf } from '../../tables/table.js';
import { quote } from '../../text.js';
import { describeColumn, keyOf, titlesOf } from './names.js';
import { type ColumnGroup, countError, groupColumns, type Head, hasComplexCells } from './pairs.js';

/** Without `second`, the one cell holds a complex or a real number. With it they are re and im, unless `polar`. */
export interface SensorColumns {
  readonly first: number;
  readonly second?: number;
  /** The unit `arg` is radians by convention only. */
  readonly polar?: { readonly decibels: boolean; readonly angle: string };
}

/** Where a CSV recording keeps what. */
export interface SnapshotColumns {
  /** In sensor order. */
  readonly sensors: readonly SensorColumns[];
  readonly band?: number;
  readonly frequency?: number;
  /** No row may have more cells. */
  readonly width: number;
}

const CLOCK = /^(?:|t|n|(?:time|timestamp|date|snapshot|sample|sequence|seq|index|row|frame|unnamed).*)$/;

/** The numbers in names such as ch1, ch2, hc3: one misspelt word does not undo the numbering. */
function numbersDespiteSlip(keys: readonly string[]): number[] | undefined {
  const stems = keys.map((key) => key.replace(/\d+$/, ''));
  const usual = stems.slice(0, 2).find((stem) => stems.filter((other) => other !== stem).length === 1);
  const numbers =
    usual === undefined ? undefined : numbersInNames(keys.map((key, at) => usual + key.slice(stems[at].length)));
  return keys.length > 2 && numbers && !firstRepeat(numbers) ? numbers : undefined;
}

/** By the geometry's names; else by number, where the names are such as ch1, ch2; else from left to right. */
function orderOf(table: Table, header: Row, keys: readonly string[], sensorIds: readonly string[]): number[] {
  const idKeys = sensorIds.map(keyOf);
  const alike = numbersInNames(keys);
  const numbers = alike ?? numbersDespiteSlip(keys);
  if (!firstRepeat(idKeys)) {
    const { places, doubt } = matchNames(idKeys, keys, (problem) => table.error(header, problem));
    if (doubt) table.warn(header, doubt);
    if (places) return places;
  }
  if (!alike && (numbers || sensorIds.some((id) => !/^\d+$/.test(id)))) {
    const how = numbers ? 'by their numbers' : 'from left to right';
    table.warn(header, `the columns are not named as the sensors are, so they are taken ${how}.`);
  }
  if (!numbers) return [...keys.keys()];
  const idNumbers = numbersInNames(idKeys)?.map(String);
  return (
    (idNumbers && placesOf(idNumbers, numbers.map(String))) ?? [...keys.keys()].sort((a, b) => numbers[a] - numbers[b])
  );
}

/** Readings need no unit, but must all have the same one. */
function checkUnits(table: Table, { header, markers }: Head, groups: readonly ColumnGroup[]): void {
  const linear = groups.flatMap(([first, second = first]) =>
    second === first || second.part !== 'phase' ? [first, second] : first.unit === 'db' ? [] : [first],
  );
  const stray = linear.find(({ unit = '' }) => /^(?:db|deg|rad|arg)$/.test(unit));
  if (stray) {
    throw table.error(
      header,
      `${quote(stray.title)} is in dB or an angle, but has no partner to make a reading with. Give each sensor re and im, or a magnitude and a phase.`,
    );
  }
  const units = [...new Set(linear.flatMap(({ unit }) => unit ?? []))];
  if (units.length > 1)
    throw table.error(
      header,
      `the readings are in ${units.slice(0, 4).map(quote).join(' and ')}. Convert them to one unit.`,
    );
  if (units.length > 0 && markers.length > 0)
    table.warn(markers[0], `every reading is in ${quote(units[0])}, which changes no gain.`);
}

function columnsOf(table: Table, header: Row, [first, second]: ColumnGroup): SensorColumns {
  const columns = { first: first.column, second: second?.column };
  if (second?.part !== 'phase') return columns;
  const angle = second.unit ?? '';
  if (/^(?:deg|rad|arg)$/.test(angle)) return { ...columns, polar: { decibels: first.unit === 'db', angle } };
  throw table.error(
    header,
    `${quote(second.title)} is a phase, but its unit is unclear. End its name in _deg or _rad.`,
  );
}

export function columnsUnder(table: Table, head: Head, sensorIds: readonly string[]): SnapshotColumns {
  const { header, markers, sample } = head;
  const ids = new Set(sensorIds.map(keyOf));
  const titles = titlesOf(header, markers);
  const isSensor = titles.map((name) => name !== '' && ids.has(keyOf(name)));
  const joined = titles.map((name, column) => (isSensor[column] ? '?' : wordsOf(name).join('')));
  const find = (name: RegExp): number | undefined => [...joined.keys()].find((column) => name.test(joined[column]));
  const [band, frequency] = [find(/^band$/), find(/^(?:frequency|freq)(?:hz)?$/)];
  const markersOf = (column: number): string[] => markers.map((row) => row.cells[column] ?? '');
  const candidates = titles
    .map((title, column) => describeColumn(title, column, markersOf(column), isSensor[column]))
    .filter(({ column, part }) => (part || !CLOCK.test(joined[column])) && column !== band && column !== frequency);

  const groups = groupColumns(table, head, candidates, sensorIds);
  checkUnits(table, head, groups);
  const used = [band, frequency, ...groups.flat().map((one) => one?.column)];
  warnOfUnread(table, header, sample, used, 'Each row is taken as the next snapshot.');
  const keys = groups.map(([{ key }]) => key);
  const sensors = orderOf(table, header, keys, sensorIds).map((at) => columnsOf(table, header, groups[at]));
  return { band, frequency, width: header.cells.length, sensors };
}

/** The readings in sensor order, perhaps after a column that counts the rows. */
export function columnsWithoutHeader(table: Table, sample: readonly Row[], sensors: number): SnapshotColumns {
  const width = Math.max(...sample.map(widthOf));
  const start = Number(sample[0].cells[0]);
  const counted = sample.length > 2 && sample.every((row, index) => Number(row.cells[0]) === start + index);
  if (counted) table.warn(sample[0], 'the first column counts the rows, and is not used.');
  const columns = [...Array(width).keys()].slice(counted ? 1 : 0);
  if (columns.length === sensors) return { width, sensors: columns.map((first) => ({ first })) };
  if (columns.length !== 2 * sensors || hasComplexCells(sample))
    throw countError(table, sample[0], columns.length, sensors);
  return { width, sensors: columns.flatMap((first, index) => (index % 2 === 0 ? [{ first, second: first + 1 }] : [])) };
}
