import { InputError } from '../../errors.js';
import type { Point } from '../../models/spec.js';
import { firstRepeat, numberedIds } from '../sensor-ids.js';
import { parseNumber } from '../tables/numbers.js';
import { quote, type Warn } from '../text.js';
import { readPosElements } from '../xml.js';
import type { Geometry } from './types.js';
import { agreedUnit, LENGTH_UNITS, type LengthUnit, lengthUnitOf, toMetres } from './units.js';

/** Acoular's format: `<MicArray><pos Name="Point 1" x="0.4" y="-0.1" z="0"/></MicArray>`, in metres. */
export async function readXmlGeometry(path: string, units?: LengthUnit, warn?: Warn): Promise<Geometry> {
  const elements = await readPosElements(path, /^units?$/, warn);
  if (!elements.some((element) => element.has('x'))) {
    throw new InputError(
      `${path} is not an Acoular microphone file. It needs a <MicArray> that holds one <pos Name="" x="" y="" z=""/> a sensor.`,
    );
  }
  const flat = elements.every((element) => !element.has('z'));
  const stated = elements.map((element) => element.get('unit') ?? element.get('units'));
  const positions = elements.map((element, index): Point => {
    const refuse = (name: string, text = '', mend = 'Give it a number'): never => {
      throw new InputError(`${path}: <pos> number ${index + 1} has ${name}=${quote(text)}. ${mend}.`);
    };
    const word = stated[index];
    const own = word ? (lengthUnitOf(word) ?? refuse('unit', word, `Use ${LENGTH_UNITS.join(', ')}`)) : undefined;
    const coordinate = (axis: string): number =>
      toMetres(parseNumber(element.get(axis) ?? '') ?? refuse(axis, element.get(axis)), agreedUnit(path, own, units));
    return [coordinate('x'), coordinate('y'), flat ? 0 : coordinate('z')];
  });
  // Acoular ignores the names, so its files often leave them out or repeat them.
  const names = elements.map((element) => element.get('name') ?? '');
  const sensorIds = names.includes('') || firstRepeat(names) ? numberedIds(names.length) : names;
  return { sensorIds, positions, unitStated: stated.every(Boolean) };
}
