import XMLBuilder from 'fast-xml-builder';
import { InputError } from '../../errors.js';
import { type GainUpdate, LOCK_STATES } from '../../wire/gain-update.js';
import { firstRepeat } from '../sensor-ids.js';
import { parseNumber } from '../tables/numbers.js';
import { quote, type Warn } from '../text.js';
import { readPosElements } from '../xml.js';
import type { GainTable } from './table.js';

/**
 * Acoular's calibration file has one real factor a channel, which multiplies it: here the inverse of its level over
 * the bands that locked, with its polarity. A sensor that had no signal gets 1.
 */
export function gainsToXml({ array, bands, responses }: GainUpdate): string {
  const locked = bands.filter(({ state }) => state !== 'acquiring');
  const used = locked.length > 0 ? locked : bands;
  const pos = bands[0].sensors.map(({ id }, sensor) => {
    const heard = used
      .map(({ sensors }) => sensors[sensor])
      .filter(({ health }) => health === 'ok' || health === 'noisy');
    const logLevel = heard.reduce((sum, { re, im }) => sum + Math.log(Math.hypot(re, im)) / heard.length, 0);
    const polarity = heard.length > 0 ? (responses.at(sensor)?.polarity ?? 1) : 1;
    return { '@_Name': id, '@_factor': String(Number((polarity * Math.exp(-logLevel)).toPrecision(9))) };
  });
  return new XMLBuilder({
    ignoreAttributes: false,
    format: true,
    suppressEmptyNode: true,
    suppressBooleanAttributes: false,
  }).build({
    '?xml': { '@_version': '1.0', '@_encoding': 'utf-8' },
    Calib: { '@_name': array, '@_state': used[0].state, pos },
  });
}

export async function readXmlGains(path: string, warn?: Warn): Promise<GainTable> {
  const elements = await readPosElements(path, /^state$/, warn);
  if (!elements.some((element) => element.has('factor')))
    throw new InputError(`${path} is not an Acoular calibration file. It needs one <pos Name="" factor=""/> a sensor.`);
  const re = Float64Array.from(elements, (element, index) => {
    const text = element.get('factor') ?? '';
    const factor = parseNumber(text);
    if (factor === undefined)
      throw new InputError(`${path}: <pos> number ${index + 1} has factor=${quote(text)}. Give it a number.`);
    return 1 / factor;
  });
  const names = elements.map((element) => element.get('name') ?? '');
  const state = LOCK_STATES.find((choice) => choice === elements[0].get('state')?.toLowerCase());
  return {
    sensorIds: names.includes('') || firstRepeat(names) ? undefined : names,
    bands: [{ state, gains: { re, im: new Float64Array(re.length) } }],
  };
}
