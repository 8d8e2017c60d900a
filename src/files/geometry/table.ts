import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { Point } from '../../models/spec.js';
import { firstRepeat, numberedIds, sensorIdOf } from '../sensor-ids.js';
import { isNumeric, parseNumber, splitUnit } from '../tables/numbers.js';
import { allRows, openTable, type Row, type Table, widthOf, wordsOf } from '../tables/table.js';
import { quote, type Warn } from '../text.js';
import type { Geometry } from './types.js';
import { LENGTH_UNITS, type LengthUnit, lengthUnitOf, toMetres } from './units.js';

const AXES = [/^(?:x|xpos|posx|east|easting)$/, /^(?:y|ypos|posy|north|northing)$/, /^(?:z|zpos|posz|up|height)$/];
const FILLER = /^(?:pos|position|coord|coordinates?|axis|location|offset|sensor|mic|in)$/;
const OTHER_UNITS = /^(?:wavelengths?|lambda|λ|dm|nm|yd|yards?|mils?|px|deg|degrees|°)$/;
/** Best first. */
const ID_NAMES = [
  /^(?:sensor|id)$/,
  /^(?:name|label)$/,
  /^(?:mic|microphone|antenna|ant|element|channel|ch|index|no|nr|number)$/,
];
const ADD_HEADER = 'Put a header such as sensor,x,y,z above the rows.';
/** Room for titles and comments. */
const SPARE_ROWS = 200;

interface Layout {
  readonly data: readonly Row[];
  readonly idColumn?: number;
  /** For x, y and z. An absent axis is zero. */
  readonly axes: readonly ({ column: number; unit?: LengthUnit } | undefined)[];
}

const hasNumber = (row: Row): boolean => row.cells.some(isNumeric);
const countsUp = (values: readonly (number | undefined)[]): boolean =>
  (values[0] === 0 || values[0] === 1) && values.every((value, i) => value === Number(values[0]) + i);

/** The columns whose names fit an axis best: `x (mm)` beats `x error`. */
function columnsFor(axis: RegExp, header: Row): number[] {
  const extraWords = header.cells.map(wordsOf).map((words) => {
    const named = AXES.every((other) => words.some((word) => other.test(word)) === (other === axis));
    return named ? words.filter((word) => !FILLER.test(word) && !lengthUnitOf(word)).length : Infinity;
  });
  const least = extraWords.reduce((a, b) => Math.min(a, b));
  return extraWords.flatMap((count, column) => (count === least && count < Infinity ? [column] : []));
}

/** Refuses what looks like a unit but is not a known one. Before the last word, `in` is not inches. */
function unitInName(table: Table, header: Row, name: string): LengthUnit | undefined {
  const words = wordsOf(name);
  const unit = words
    .map((word, index) => (word === 'in' && index < words.length - 1 ? undefined : lengthUnitOf(word)))
    .find(Boolean);
  const bracketed = /[([/]/.test(name) && words.length > 0 && !AXES.some((axis) => axis.test(words[words.length - 1]));
  if (unit || !(bracketed || words.some((word) => OTHER_UNITS.test(word)))) return unit;
  throw table.error(
    header,
    `the unit of ${quote(name)} is not one of ${LENGTH_UNITS.join(', ')}. Convert the positions.`,
  );
}

function layoutUnder(table: Table, header: Row, below: readonly Row[], warn?: Warn): Layout {
  const unitRow = below[0] && !hasNumber(below[0]) ? below[0] : undefined;
  const data = below.filter((row) => row !== unitRow && !row.comment);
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
  const axes = AXES.map((axis, index) => {
    const [column, rival] = columnsFor(axis, header);
    if (rival !== undefined) throw table.error(header, `two columns could be ${'xyz'[index]}. Rename or remove one.`);
    if (column === undefined || (index > 0 && data.every((row) => !row.cells[column]))) return undefined;
    const unitBelow = unitRow?.cells[column]
      ? unitInName(table, unitRow, `(${unitRow.cells[column].replace(/[()[\]]/g, '')})`)
      : undefined;
    return { column, unit: unitInName(table, header, header.cells[column]) ?? unitBelow };
  });
  const others = [...header.cells.keys()].filter((column) => !axes.some((axis) => axis?.column === column));
  const [idColumn] = [
    ...ID_NAMES.flatMap((name) =>
      others.filter((column) => wordsOf(header.cells[column]).some((word) => name.test(word))),
    ),
    ...others.filter((column) => column === 0),
  ].filter((column) => data.some((row) => row.cells[column]));
  const unread = others.find((column) => column !== idColumn && isNumeric(data[0]?.cells[column] ?? ''));
  if (axes.includes(undefined) && unread !== undefined) {
    const absent = 'xyz'[axes.indexOf(undefined)];
    warn?.(
      table.error(
        header,
        `no column is ${absent}, so it is taken as 0. If ${quote(header.cells[unread])} is ${absent}, rename it.`,
      ).message,
    );
  }
  return { data, idColumn, axes };
}

/** Without a header the columns are x, y, z, as many as there are, perhaps after the sensors' names or numbers. */
function layoutWithoutHeader(table: Table, all: readonly Row[]): Layout {
  const rows = all.filter((row) => !row.comment);
  const last = rows.findLast(hasNumber);
  if (!last) return { data: [], axes: [] };
  const width = widthOf(last);
  const data = rows.slice(
    rows.findIndex((row) => hasNumber(row) && (isNumeric(row.cells[0]) || widthOf(row) >= width)),
  );
  const above = rows[rows.length - data.length - 1];
  if (above && width > 1 && widthOf(above) === width && !hasNumber(above)) {
    throw table.error(above, 'no column is named x, y or z. Name them so; positions are lengths, not angles.');
  }
  const uneven = data.find((row) => widthOf(row) !== width);
  if (uneven)
    throw table.error(
      uneven,
      `it has ${widthOf(uneven)} cells, but line ${last.line} has ${width}. Give every row the same columns.`,
    );

  const valuesIn = (column: number): (number | undefined)[] => data.map((row) => parseNumber(row.cells[column]));
  const named = data.every((row) => !isNumeric(row.cells[0]));
  if (width > 4) {
    const mend = data.length <= 4 ? 'It looks transposed: give one row a sensor, not one column.' : ADD_HEADER;
    throw table.error(last, `${width} columns and no header. ${mend}`);
  }
  if (width === 4 && !named && (!valuesIn(0).every(Number.isInteger) || firstRepeat(valuesIn(0)))) {
    throw table.error(data[0], `4 columns and no header, and the first does not number the sensors. ${ADD_HEADER}`);
  }
  if (width > 1 && width < 4 && countsUp(valuesIn(0)) && !firstRepeat(data.map((row) => row.cells.slice(1).join()))) {
    throw table.error(data[0], `with no header, the first column could be x or the sensors' numbers. ${ADD_HEADER}`);
  }
  const first = named || width === 4 ? 1 : 0;
  const axes = [first, first + 1, first + 2].map((column) => (column < width ? { column } : undefined));
  return { data, idColumn: first ? 0 : undefined, axes };
}

/** A unit stated above the table, as in `Positions in mm` or `Units: cm`. */
function unitInTitle(rows: readonly Row[]): LengthUnit | undefined {
  const text = rows.flatMap((row) => row.cells).join(' ');
  const stated = [...text.matchAll(/(?:\b(?:in|units?)[\s:=]+|[([])(?=(\p{L}+))/giu)];
  return stated.map((match) => lengthUnitOf(match[1])).find((unit) => unit !== undefined && unit !== 'in');
}

function findHeader(rows: readonly Row[]): Row | undefined {
  const axesNamed = (row: Row): number =>
    hasNumber(row) ? 0 : AXES.filter((axis) => columnsFor(axis, row).length > 0).length;
  const fits = (row: Row, index: number): boolean => {
    const next = rows.slice(index + 1).find((other) => !other.comment && hasNumber(other));
    return axesNamed(row) > 1 || (axesNamed(row) === 1 && widthOf(row) >= (next ? widthOf(next) : 0));
  };
  return rows
    .filter(fits)
    .reduce<Row | undefined>((best, row) => (best && axesNamed(best) >= axesNamed(row) ? best : row), undefined);
}

export async function readTableGeometry(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  const table = await openTable(path, warn);
  const rows = await allRows(
    table,
    LIMITS.sensors + SPARE_ROWS,
    `the table goes on past the limit of ${LIMITS.sensors} sensors. Is this a geometry file?`,
  );
  const header = findHeader(rows);
  const { data, idColumn, axes } = header
    ? layoutUnder(table, header, rows.slice(rows.indexOf(header) + 1), warn)
    : layoutWithoutHeader(table, rows);
  // `x (mm), y, z` means millimetres throughout.
  const fileUnit = axes.find((axis) => axis?.unit)?.unit ?? unitInTitle(rows.slice(0, rows.indexOf(header ?? data[0])));

  const coordinate = (row: Row, index: number): number => {
    const axis = axes[index];
    if (!axis) return 0;
    const cell = row.cells[axis.column] ?? '';
    const { amount, unit } = splitUnit(cell);
    const value = table.number(amount, row);
    if (value === undefined || (unit && !lengthUnitOf(unit))) {
      throw table.error(
        row,
        `${'xyz'[index]} is ${cell ? quote(cell) : 'empty'}. Give a number, or start the row with # if it is no sensor.`,
      );
    }
    const stated = lengthUnitOf(unit) ?? axis.unit ?? fileUnit;
    if (stated && units && stated !== units) {
      throw new InputError(
        `${path} gives its positions in ${stated}, but units is set to ${units}. Remove whichever is wrong.`,
      );
    }
    return toMetres(value, stated ?? units ?? 'm');
  };
  const positions = data.map((row): Point => [coordinate(row, 0), coordinate(row, 1), coordinate(row, 2)]);
  if (idColumn === undefined) return { sensorIds: numberedIds(data.length), positions };
  const unnamed = data.find((row) => !row.cells[idColumn]);
  if (unnamed) throw table.error(unnamed, 'this sensor has no name, though others have. Give it one.');
  return { sensorIds: data.map((row) => sensorIdOf(row.cells[idColumn])), positions };
}
