import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { Point } from '../../models/spec.js';
import { describeShape, listContents, readWhole } from '../arrays/shape.js';
import type { Container, NamedArray } from '../arrays/types.js';
import { numberedIds } from '../sensor-ids.js';
import type { Warn } from '../text.js';
import type { Geometry } from './types.js';
import { type LengthUnit, toMetres } from './units.js';

const POSITION_NAME = /pos|geom|xyz|coord|loc/i;

function couldBePositions({ shape, complex }: NamedArray): boolean {
  const [rows = 1, columns = 1] = shape;
  const sensors = Math.max(rows, columns);
  return !complex && shape.length <= 2 && Math.min(rows, columns) <= 3 && sensors >= 2 && sensors <= LIMITS.sensors;
}

function choose(path: string, container: Container): NamedArray {
  const fitting = container.arrays.filter(couldBePositions);
  const likely = fitting.length > 1 ? fitting.filter(({ name }) => POSITION_NAME.test(name)) : fitting;
  if (likely.length === 1) return likely[0];
  const [only, second] = container.arrays;
  const holds =
    only && !second ? `${only.complex ? 'complex and ' : ''}${describeShape(only.shape)}` : listContents(container);
  throw new InputError(
    `${path} ${only && !second ? 'is' : 'holds'} ${holds}, but a geometry is one real array of 2 to ${LIMITS.sensors} sensors x 1, 2 or 3 coordinates. Save that alone with numpy.save.`,
  );
}

/** Sensors x coordinates, or coordinates x sensors as Acoular and pyroomacoustics keep them. A list is x alone. */
export async function readArrayGeometry(
  path: string,
  container: Container,
  units?: LengthUnit,
  warn?: Warn,
): Promise<Geometry> {
  const array = choose(path, container);
  const [rows, columns = 1] = array.shape;
  const byColumns = columns > 3 || rows === 1;
  if (!byColumns && rows <= 3 && columns > 1)
    warn?.(`${path} is ${rows} x ${columns}, so each row is taken as a sensor. If each column is one, transpose it.`);
  const [sensors, axes] = byColumns ? [columns, rows] : [rows, columns];
  const read = array.onlyAxis ?? 0;
  const values = await readWhole(array, read);
  // Single precision holds 0.1 as 0.10000000149.
  const exact = (value: number): number => (array.precision === 'single' ? Number(value.toPrecision(7)) : value);
  const positions = Array.from({ length: sensors }, (_, sensor): Point => {
    const at = (axis: number): number => (byColumns === (read === 0) ? axis * sensors + sensor : sensor * axes + axis);
    const coordinate = (axis: number): number =>
      axis < axes ? toMetres(exact(values[2 * at(axis)]), units ?? 'm') : 0;
    return [coordinate(0), coordinate(1), coordinate(2)];
  });
  return { sensorIds: numberedIds(sensors), positions };
}
