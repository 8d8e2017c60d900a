import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { openContainer } from '../arrays/container.js';
import { openFile } from '../bytes/source.js';
import { formatOf } from '../known-formats.js';
import { firstRepeat } from '../sensor-ids.js';
import { quote, textHead, type Warn } from '../text.js';
import type { Geometry } from './types.js';
import { agreedUnit, type LengthUnit } from './units.js';

/** Beyond the Moon: no array is this large, and squares of it are still finite. */
const MAX_METRES = 1e9;

/** Refuses positions that are no array's, and warns of unusual ones. */
export function checkGeometry(path: string, geometry: Geometry, warn?: Warn): Geometry {
  const { sensorIds, positions } = geometry;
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
  const places = positions.map(String);
  if (new Set(places).size === 1)
    refuse(`every sensor has the same position, (${positions[0].join(', ')}) m. Add the missing column or decimals.`);
  const samePlace = firstRepeat(places);
  if (samePlace) {
    const [first, second] = samePlace.map((sensor) => quote(sensorIds[sensor]));
    const more = places.length - new Set(places).size - 1;
    warn?.(
      `${path}: sensors ${first} and ${second} have the same position, (${positions[samePlace[0]].join(', ')}) m${more > 0 ? `, and ${more} more repeat another's` : ''}. Unless that is meant, as in a MIMO array, correct it.`,
    );
  }
  const numbers = geometry.sensorIds.map(Number);
  if (numbers.every(Number.isInteger) && numbers.some((number, row) => number < numbers[row - 1])) {
    warn?.(
      `${path}: the sensors' numbers are out of order. The first row is taken as the first channel, so sort the rows if that is wrong.`,
    );
  }
  return geometry;
}

async function readAnyFormat(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  const file = await openFile(path);
  const format = await formatOf(file);
  if (format === 'sigmf' || format === 'tar') {
    agreedUnit(path, 'm', units);
    return (await import('../recordings/sigmf/reader.js')).readSigmfGeometry(file, warn);
  }
  // A zip archive by any other name is most likely a workbook.
  const container = format === 'zip' && !/\.npz$/i.test(path) ? undefined : await openContainer(file, warn);
  if (container) return (await import('./array.js')).readArrayGeometry(path, container, units, warn);
  const head = await textHead(path);
  if (head.trimStart().startsWith('<')) return (await import('./xml.js')).readXmlGeometry(path, units, warn);
  if (/\.cfg$/i.test(path) || /^\s*mics\s*[=:]\s*\(/im.test(head)) {
    agreedUnit(path, 'm', units);
    return (await import('./odas.js')).readOdasGeometry(path, warn);
  }
  return (await import('./table.js')).readTableGeometry(path, units, warn);
}

/** Reads positions in any format. `units` applies where the file states none. */
export async function readGeometry(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  return checkGeometry(path, await readAnyFormat(path, units, warn), warn);
}
