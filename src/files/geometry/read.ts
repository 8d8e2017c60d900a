import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { firstRepeat } from '../sensor-ids.js';
import { quote, textHead, type Warn } from '../text.js';
import type { Geometry } from './types.js';
import type { LengthUnit } from './units.js';

/** Beyond the Moon: no array is this large, and squares of it are still finite. */
const MAX_METRES = 1e9;

function checkGeometry(path: string, { sensorIds, positions }: Geometry): void {
  const refuse = (problem: string): never => {
    throw new InputError(`${path}: ${problem}`);
  };
  if (positions.length < 2)
    refuse(
      `an array needs at least 2 sensors, but this lists ${positions.length}. Give one row a sensor, under the header sensor,x,y,z.`,
    );
  if (positions.length > LIMITS.sensors)
    refuse(`${positions.length} sensors are over the limit of ${LIMITS.sensors}. Split the array.`);
  const far = positions.findIndex((position) => !position.every((value) => Math.abs(value) < MAX_METRES));
  if (far >= 0) refuse(`sensor ${quote(sensorIds[far])} lies over ${MAX_METRES / 1e3} km away. Check its position.`);
  const sameName = firstRepeat(sensorIds);
  if (sameName) refuse(`two sensors are named ${quote(sensorIds[sameName[0]])}. Give each its own name.`);
  const samePlace = firstRepeat(positions.map(String));
  if (samePlace) {
    const [first, second] = samePlace.map((sensor) => quote(sensorIds[sensor]));
    refuse(
      `sensors ${first} and ${second} have the same position, (${positions[samePlace[0]].join(', ')}) m. Correct the duplicate, or add the missing column or decimals.`,
    );
  }
}

/** Reads a table of positions, or Acoular's microphone XML. `units` applies where the file states none. */
export async function readGeometry(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  const geometry = (await textHead(path)).trimStart().startsWith('<')
    ? await (await import('./xml.js')).readXmlGeometry(path, units)
    : await (await import('./table.js')).readTableGeometry(path, units, warn);
  checkGeometry(path, geometry);
  const numbers = geometry.sensorIds.map(Number);
  if (numbers.every(Number.isInteger) && numbers.some((number, row) => number < numbers[row - 1])) {
    warn?.(
      `${path}: the sensors' numbers are out of order. The first row is taken as the first channel, so sort the rows if that is wrong.`,
    );
  }
  return geometry;
}
