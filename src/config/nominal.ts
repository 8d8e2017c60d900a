import { createGainCurve } from '../correction/gain-curve.js';
import { InputError } from '../errors.js';
import { fromPolar } from '../files/gains/format.js';
import { readGainTable } from '../files/gains/read.js';
import { inSensorOrder } from '../files/gains/table.js';
import type { Warn } from '../files/text.js';
import type { ComplexVector } from '../linalg/complex.js';
import type { ArraySettings } from './schema.js';

type Nominal = NonNullable<ArraySettings['nominal']>;

function inlineGains(list: Exclude<Nominal, string>, sensors: number): ComplexVector {
  if (list.length !== sensors)
    throw new InputError(`nominal lists ${list.length} gains, but there are ${sensors} sensors. Give one a sensor.`);
  const pairs = list.map((gain) =>
    typeof gain === 'number' ? [gain, 0] : Array.isArray(gain) ? gain : fromPolar(gain.db, gain.degrees),
  );
  const bad = pairs.findIndex((pair) => !Number.isFinite(Math.log(Math.hypot(...pair))));
  if (bad >= 0)
    throw new InputError(
      `nominal[${bad}] is zero or not finite. A gain is a factor: 1 changes nothing, and { db: 0 } is the same.`,
    );
  return { re: Float64Array.from(pairs, ([re]) => re), im: Float64Array.from(pairs, ([, im]) => im) };
}

/** The nominal gains of each band, from a list in the config or from a gain file. A matrix model's frequency is 0. */
export async function nominalGains(
  nominal: Nominal,
  sensorIds: readonly string[],
  frequencies: readonly number[],
  warn: Warn,
): Promise<ComplexVector[]> {
  if (typeof nominal !== 'string') return frequencies.map(() => inlineGains(nominal, sensorIds.length));
  const all = inSensorOrder(nominal, await readGainTable(nominal, warn), sensorIds, warn);
  const bands = all.filter(({ state }) => state !== 'acquiring');
  if (bands.length === 0)
    throw new InputError(`${nominal} holds gains that never locked. Calibrate again, or remove nominal.`);
  if (frequencies[0] > 0 && bands.every(({ frequencyHz }) => frequencyHz)) {
    const curve = createGainCurve(bands.map((band) => ({ ...band, frequencyHz: Number(band.frequencyHz) })));
    return frequencies.map((frequency) => curve(frequency));
  }
  if (bands.length === 1 || bands.length === frequencies.length)
    return frequencies.map((_, band) => bands[band % bands.length].gains);
  throw new InputError(
    `${nominal} has ${bands.length} bands that cannot be matched by frequency to the array's ${frequencies.length}. Give one band for all, or one for each.`,
  );
}
