import { firstRepeat } from '../sensor-ids.js';
import { isNumeric, parseNumber } from '../tables/numbers.js';
import { isRowOfUnits, unitInCell, unitsInTitles, warnOfUnread } from '../tables/remarks.js';
import { type Row, type Table, widthOf, wordsOf } from '../tables/table.js';
import { quote } from '../text.js';
import { type CoordinateName, columnsFor, SYSTEMS, type SystemName, systemOf } from './coordinates.js';
import { angleUnitOf, lengthUnitOf } from './units.js';

/** Best first. */
const ID_NAMES = [
  /^(?:sensor|id)$/,
  /^(?:name|label)$/,
  /^(?:mic|microphone|antenna|ant|element|station|channel|ch|index|no|nr|number)$/,
];
const ADD_HEADER = 'Put a header such as sensor,x,y,z above the rows.';

export interface CoordinateColumn {
  readonly coordinate: CoordinateName;
  readonly column: number;
  /** What its header and the row of units say. */
  readonly title: string;
  readonly unitBelow: string;
}

/** Where a table of positions keeps what. */
export interface Layout {
  readonly system: SystemName;
  readonly header?: Row;
  readonly data: readonly Row[];
  /** The titles and comments. */
  readonly remarks: readonly Row[];
  readonly idColumn?: number;
  readonly unitColumn?: number;
  /** An absent coordinate is zero. */
  readonly columns: readonly CoordinateColumn[];
}

/** Degrees, minutes and seconds count too. */
const hasNumber = (row: Row): boolean =>
  row.cells.some((cell) => isNumeric(cell) || /^\D?\s?\d+\s?[°:]\s?\d/.test(cell));
const countsUp = (values: readonly (number | undefined)[]): boolean =>
  (values[0] === 0 || values[0] === 1) && values.every((value, i) => value === Number(values[0]) + i);

function checkWidths(table: Table, header: Row, data: readonly Row[]): void {
  const wide = data.find((row) => widthOf(row) > header.cells.length);
  if (wide) {
    throw table.error(
      wide,
      `it has ${widthOf(wide)} cells, but the header has ${widthOf(header)}. With decimal commas, separate the cells by semicolons.`,
    );
  }
  if (data.length > 0 && data.every((row) => row.cells.length < widthOf(header))) {
    throw table.error(
      header,
      `the header has ${widthOf(header)} names, but no row has that many cells. Give each column one name, such as x_mm.`,
    );
  }
}

function layoutUnder(table: Table, header: Row, rows: readonly Row[]): Layout {
  const [above, next] = [-1, 1].map((step) => rows[rows.indexOf(header) + step]);
  const isUnit = (word: string): unknown => lengthUnitOf(word) ?? angleUnitOf(word);
  const isBelow = next && (next.comment ? isRowOfUnits(next, header, isUnit) : !hasNumber(next));
  const unitRow = isBelow ? next : isRowOfUnits(above, header, isUnit) ? above : undefined;
  const data = rows.filter((row) => row.line > header.line && row !== unitRow && !row.comment);
  checkWidths(table, header, data);
  const { system } = systemOf(header);
  const columns = SYSTEMS[system].flatMap((coordinate, index) => {
    const [column, rival] = columnsFor(coordinate, header);
    if (rival !== undefined) throw table.error(header, `two columns could be ${coordinate}. Rename or remove one.`);
    const mayBeEmpty = index > 0 && coordinate !== 'longitude' && coordinate !== 'azimuth';
    if (column === undefined || (mayBeEmpty && data.every((row) => !row.cells[column]))) return [];
    return { coordinate, column, title: header.cells[column], unitBelow: unitInCell(unitRow?.cells[column]) };
  });
  const unclaimed = [...header.cells.keys()].filter((at) => !columns.some(({ column }) => column === at));
  const unitColumn = unclaimed.find(
    (column) =>
      /^units?$/.test(wordsOf(header.cells[column]).at(-1) ?? '') &&
      !data.every((row) => isNumeric(row.cells[column] ?? '')),
  );
  const others = unclaimed.filter((column) => column !== unitColumn);
  const [idColumn] = [
    ...ID_NAMES.flatMap((name) =>
      others.filter((column) => wordsOf(header.cells[column]).some((word) => name.test(word))),
    ),
    // Fractions are measurements, not names.
    ...others.filter((column) => column === 0 && !data.some((row) => /^[+-]?\d*[.,]\d*[1-9]/.test(row.cells[0]))),
  ].filter((column) => data.some((row) => row.cells[column]));
  const absent = SYSTEMS[system].slice(0, 3).find((name) => !columns.some(({ coordinate }) => coordinate === name));
  const mend = absent
    ? `No column is ${absent}, so it is taken as 0. If one of these is, rename it.`
    : `The positions are from ${SYSTEMS[system].slice(0, 3).join(', ')}.`;
  // A survey's own table gives each position's error.
  warnOfUnread(
    table,
    header,
    data,
    [idColumn, header.cells.indexOf('error_m'), ...columns.map(({ column }) => column)],
    mend,
  );
  const remarks = rows.filter((row) => row !== header && row !== unitRow && !data.includes(row));
  return { system, header, data, remarks, idColumn, unitColumn, columns };
}

/** pandas heads unnamed columns 0, 1, 2. Those could be a sensor too, but pandas would then have written 0.0, 1.0. */
function withoutColumnNumbers(table: Table, rows: readonly Row[]): { data: readonly Row[]; indexed: boolean } {
  const [first, ...rest] = rows;
  const cells = first.cells.slice(0, widthOf(first));
  const indexed = /^,0(?:,1(?:,2)?)?$/.test(String(cells));
  const counts = cells.length <= 3 && cells.every((cell, column) => parseNumber(cell) === column);
  if (indexed || !counts) return { data: indexed ? rest : rows, indexed };
  const isWhole = (cell: string): boolean => /^[+-]?\d+$/.test(cell);
  const isHeader = cells.every(isWhole) && rest.length > 0 && !rest.some((row) => row.cells.some(isWhole));
  // A line of sensors often starts at a plain 0.
  if (isHeader && cells.length > 1) {
    table.warn(
      first,
      `${quote(String(cells))} is taken as a header of column numbers. If it is a sensor, write 0.0 for 0.`,
    );
    return { data: rest, indexed };
  }
  if (isHeader || cells.length > 1)
    table.warn(
      first,
      `${quote(String(cells))} is taken as a sensor. If it is a header of column numbers, name the columns x, y and z.`,
    );
  return { data: rows, indexed };
}

/** Without a header the columns are x, y, z, as many as there are, perhaps after the sensors' names or numbers. */
function layoutWithoutHeader(table: Table, all: readonly Row[]): Layout {
  const rows = all.filter((row) => !row.comment);
  const last = rows.findLast(hasNumber);
  if (!last) return { system: 'cartesian', data: [], remarks: [], columns: [] };
  const width = widthOf(last);
  const start = rows.findIndex((row) => hasNumber(row) && (isNumeric(row.cells[0]) || widthOf(row) >= width));
  const above = rows[start - 1];
  if (
    above &&
    width > 1 &&
    widthOf(above) === width &&
    !hasNumber(above) &&
    !unitsInTitles([above]).some(lengthUnitOf)
  ) {
    throw table.error(
      above,
      'no column is named x, y or z, nor radius and azimuth, nor latitude and longitude. Name them so.',
    );
  }
  const { data, indexed } = withoutColumnNumbers(table, rows.slice(start));
  const uneven = data.find((row) => widthOf(row) !== width);
  if (uneven)
    throw table.error(
      uneven,
      `it has ${widthOf(uneven)} cells, but line ${last.line} has ${width}. Give every row the same columns.`,
    );

  const firsts = data.map((row) => parseNumber(row.cells[0]));
  const named = indexed || data.every((row) => !isNumeric(row.cells[0]));
  if (width > 4) {
    const mend = data.length <= 4 ? 'It looks transposed: give one row a sensor, not one column.' : ADD_HEADER;
    throw table.error(last, `${width} columns and no header. ${mend}`);
  }
  if (width === 4 && !named && (!firsts.every(Number.isInteger) || firstRepeat(firsts))) {
    throw table.error(data[0], `4 columns and no header, and the first does not number the sensors. ${ADD_HEADER}`);
  }
  if (
    !named &&
    width > 1 &&
    width < 4 &&
    countsUp(firsts) &&
    !firstRepeat(data.map((row) => row.cells.slice(1).join()))
  ) {
    throw table.error(data[0], `with no header, the first column could be x or the sensors' numbers. ${ADD_HEADER}`);
  }
  const first = named || width === 4 ? 1 : 0;
  const columns = SYSTEMS.cartesian
    .slice(0, width - first)
    .map((coordinate, axis) => ({ coordinate, column: first + axis, title: '', unitBelow: '' }));
  const remarks = all.filter((row) => row.comment || row.line < rows[start].line);
  return { system: 'cartesian', data, remarks, idColumn: first ? 0 : undefined, columns };
}

function findHeader(rows: readonly Row[]): Row | undefined {
  const named = (row: Row): number => (hasNumber(row) ? 0 : systemOf(row).named);
  const fits = (row: Row, index: number): boolean => {
    const next = rows.slice(index + 1).find((other) => !other.comment && hasNumber(other));
    const places = SYSTEMS[systemOf(row).system].flatMap((coordinate) => columnsFor(coordinate, row));
    // A title such as "Latitude and longitude" names them all in one cell.
    return (
      (named(row) > 1 && new Set(places).size > 1) || (named(row) === 1 && widthOf(row) >= (next ? widthOf(next) : 0))
    );
  };
  return rows
    .filter(fits)
    .reduce<Row | undefined>((best, row) => (best && named(best) >= named(row) ? best : row), undefined);
}

export function layoutOf(table: Table, rows: readonly Row[]): Layout {
  const header = findHeader(rows);
  return header ? layoutUnder(table, header, rows) : layoutWithoutHeader(table, rows);
}
