import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { InputError } from '../../errors.js';
import type { Point } from '../../models/spec.js';
import { firstRepeat, numberedIds } from '../sensor-ids.js';
import { parseNumber, plainText } from '../tables/numbers.js';
import { quote, readText } from '../text.js';
import type { Geometry } from './types.js';
import { type LengthUnit, toMetres } from './units.js';

type Attributes = Readonly<Record<string, unknown>>;

function readElements(path: string, text: string): Attributes[] {
  const validity = XMLValidator.validate(text);
  if (validity !== true) {
    throw new InputError(
      `${path}, line ${validity.err.line}: this is not well-formed XML. ${plainText(validity.err.msg).slice(0, 200)}`,
    );
  }
  const lowerCase = (name: string): string => name.toLowerCase();
  const parser = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: '',
    removeNSPrefix: true,
    transformTagName: lowerCase,
    transformAttributeName: lowerCase,
    isArray: (name) => name === 'pos',
  });
  const wrongKind = new InputError(
    `${path} is not an Acoular microphone file. It needs a <MicArray> that holds one <pos Name="" x="" y="" z=""/> a sensor.`,
  );
  try {
    return parser.parse(text).micarray.pos.map(Object);
  } catch {
    throw wrongKind;
  }
}

/** Acoular's format: `<MicArray><pos Name="Point 1" x="0.4" y="-0.1" z="0"/></MicArray>`, in metres. */
export async function readXmlGeometry(path: string, units: LengthUnit = 'm'): Promise<Geometry> {
  const elements = readElements(path, (await readText(path)).trimStart());
  const textOf = (value: unknown): string => (typeof value === 'string' ? plainText(value) : '');
  const flat = elements.every(({ z }) => z === undefined);
  const positions = elements.map((element, index): Point => {
    const coordinate = (axis: string): number => {
      const value = parseNumber(textOf(element[axis]));
      if (value !== undefined) return toMetres(value, units);
      throw new InputError(
        `${path}: <pos> number ${index + 1} has ${axis}=${quote(textOf(element[axis]))}. Give it a number.`,
      );
    };
    return [coordinate('x'), coordinate('y'), flat ? 0 : coordinate('z')];
  });
  // Acoular ignores the names, so its files often leave them out or repeat them.
  const names = elements.map(({ name }) => textOf(name));
  return { sensorIds: names.includes('') || firstRepeat(names) ? numberedIds(names.length) : names, positions };
}
