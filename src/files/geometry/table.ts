import { LIMITS } from '../../limits.js';
import type { Point } from '../../models/spec.js';
import { numberedIds, sensorIdOf } from '../sensor-ids.js';
import { splitUnit } from '../tables/numbers.js';
import { unitInCell, unitsInTitles } from '../tables/remarks.js';
import { allRows, openTable, type Row, type Table } from '../tables/table.js';
import { quote, type Warn } from '../text.js';
import { lengthInTitles, type MeasuredColumn, measureColumn } from './column-units.js';
import { type CoordinateName, fromPolar } from './coordinates.js';
import { type Layout, layoutOf } from './layout.js';
import type { Geometry } from './types.js';
import { agreedUnit, angleUnitOf, LENGTH_UNITS, type LengthUnit, lengthUnitOf, toMetres } from './units.js';

/** Room for titles and comments. */
const SPARE_ROWS = 200;
const DEGREE = Math.PI / 180;

/** Reads a table's coordinates in metres and degrees. One that has no column is 0. */
class Cells {
  /** Whether every length so far has had a stated unit. */
  unitStated = true;
  readonly #columns: MeasuredColumn[];
  #titleUnit?: LengthUnit | 'none';

  constructor(
    readonly path: string,
    readonly table: Table,
    readonly layout: Layout,
    readonly units?: LengthUnit,
  ) {
    this.#columns = layout.columns.map((column) => measureColumn(table, layout, column));
  }

  column(coordinate: CoordinateName): MeasuredColumn | undefined {
    return this.#columns.find((column) => column.coordinate === coordinate);
  }

  metres(row: Row, coordinate: CoordinateName): number {
    const column = this.column(coordinate);
    if (!column || column.isAngle) return 0;
    const [value, own] = this.#number(row, column, lengthUnitOf);
    const stated = own ?? this.#unitOfRow(row, column) ?? this.#unitOfFile();
    this.unitStated &&= stated !== undefined;
    return toMetres(value, agreedUnit(this.path, stated, this.units));
  }

  degrees(row: Row, coordinate: CoordinateName): number {
    const column = this.column(coordinate);
    if (!column?.isAngle) return 0;
    const [value, own] = this.#number(row, column, angleUnitOf);
    return (own ?? column.angle ?? this.statedAngleUnit()) === 'rad' ? value / DEGREE : value;
  }

  statedAngleUnit(): string | undefined {
    return [...this.#columns.map(({ angle }) => angle), ...unitsInTitles(this.layout.remarks).map(angleUnitOf)].find(
      Boolean,
    );
  }

  #number<Unit>(row: Row, { coordinate, column }: MeasuredColumn, unitOf: (word?: string) => Unit): [number, Unit] {
    const cell = row.cells[column] ?? '';
    const { amount, unit } = splitUnit(cell);
    const value = this.table.number(amount, row);
    if (value !== undefined && (!unit || unitOf(unit))) return [value, unitOf(unit)];
    throw this.table.error(
      row,
      `${coordinate} is ${cell ? quote(cell) : 'empty'}. Give a number, or start the row with # if it is no sensor.`,
    );
  }

  /** An empty cell in a column of units repeats the one above. */
  #unitOfRow(row: Row, { title, length }: MeasuredColumn): LengthUnit | undefined {
    const { unitColumn = -1, data } = this.layout;
    const wordIn = (other: Row): string => unitInCell(other.cells[unitColumn]);
    const giver = unitColumn < 0 ? undefined : data.findLast((other) => other.line <= row.line && wordIn(other));
    if (!giver) return length;
    const unit = lengthUnitOf(wordIn(giver));
    if (!unit)
      throw this.table.error(
        giver,
        `the unit ${quote(wordIn(giver))} is not one of ${LENGTH_UNITS.join(', ')}. Convert the position.`,
      );
    if (length && length !== unit)
      throw this.table.error(
        giver,
        `the unit is ${unit}, but the column is ${quote(title)}. Remove whichever is wrong.`,
      );
    return unit;
  }

  /** `x (mm), y, z` means millimetres throughout. */
  #unitOfFile(): LengthUnit | undefined {
    this.#titleUnit ??=
      this.#columns.find(({ length }) => length)?.length ?? lengthInTitles(this.table, this.layout) ?? 'none';
    return this.#titleUnit === 'none' ? undefined : this.#titleUnit;
  }
}

function polarPositions(cells: Cells): Point[] {
  const { table, layout } = cells;
  const azimuths = layout.data.map((row) => Math.abs(cells.degrees(row, 'azimuth')));
  const inCells = layout.data.some((row) => splitUnit(row.cells[Number(cells.column('azimuth')?.column)] ?? '').unit);
  const largest = Math.max(...azimuths);
  if (!cells.statedAngleUnit() && !inCells && largest > 0 && largest < 6.3)
    throw table.error(
      layout.data[0],
      'the azimuths could be degrees or radians. Name the column azimuth_deg or azimuth_rad.',
    );
  return layout.data.map((row) => {
    const elevation = cells.degrees(row, 'elevation');
    if (Math.abs(elevation) > 90.1)
      throw table.error(
        row,
        `the elevation is ${elevation} degrees. Give it from -90 to 90, from the plane of x and y.`,
      );
    const height = cells.metres(row, 'z') + cells.metres(row, 'elevation');
    return fromPolar(cells.metres(row, 'radius'), DEGREE * cells.degrees(row, 'azimuth'), DEGREE * elevation, height);
  });
}

async function geodeticPositions(cells: Cells): Promise<Point[]> {
  const { parseSexagesimal, toLocal } = await import('./geodetic.js');
  function angle(row: Row, coordinate: 'latitude' | 'longitude'): number {
    const [hemispheres, most] = coordinate === 'latitude' ? (['NS', 90] as const) : (['EW', 360] as const);
    const cell = row.cells[Number(cells.column(coordinate)?.column)] ?? '';
    const isPlain = /^[+-]?[\d.,]+$/.test(cell);
    const degrees = (isPlain ? undefined : parseSexagesimal(cell, hemispheres)) ?? cells.degrees(row, coordinate);
    if (Math.abs(degrees) <= most) return degrees;
    throw cells.table.error(row, `${coordinate} is ${quote(cell)}, which is beyond ${most}. Give it in degrees.`);
  }
  return toLocal(
    cells.layout.data.map((row) => [angle(row, 'latitude'), angle(row, 'longitude'), cells.metres(row, 'height')]),
  );
}

const POSITIONS = {
  cartesian: (cells: Cells): Point[] =>
    cells.layout.data.map((row) => [cells.metres(row, 'x'), cells.metres(row, 'y'), cells.metres(row, 'z')]),
  polar: polarPositions,
  geodetic: geodeticPositions,
};

export async function readTableGeometry(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  const table = await openTable(path, warn);
  const rows = await allRows(
    table,
    LIMITS.sensors + SPARE_ROWS,
    `the table goes on past the limit of ${LIMITS.sensors} sensors. Is this a geometry file?`,
  );
  const layout = layoutOf(table, rows);
  const { system, data, idColumn } = layout;
  const cells = new Cells(path, table, layout, units);
  const positions = await POSITIONS[system](cells);
  const unitStated = cells.unitStated || system === 'geodetic';
  if (idColumn === undefined) return { sensorIds: numberedIds(data.length), positions, unitStated };
  const unnamed = data.find((row) => !row.cells[idColumn]);
  if (unnamed) throw table.error(unnamed, 'this sensor has no name, though others have. Give it one.');
  return { sensorIds: data.map((row) => sensorIdOf(row.cells[idColumn])), positions, unitStated };
}
