import type { LockState, SensorHealth } from '../../calibration/types.js';
import type { SensorResponse } from '../../calibration/wideband/types.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { ComplexVector } from '../../linalg/complex.js';
import { NPY_MAGIC } from '../npy/header.js';
import { firstRepeat, placesOf } from '../sensor-ids.js';
import { quote, readBytes, textHead, type Warn } from '../text.js';
import { readCsvGains } from './csv.js';
import { readJsonGains } from './json.js';
import { readNpyGains } from './npy.js';

/** What is optional here is absent from files that people make themselves. */
export interface TableBand {
  /** 0 for a matrix model. */
  readonly frequencyHz?: number;
  readonly state?: LockState;
  /** Finite, and never zero. */
  readonly gains: ComplexVector;
  readonly health?: readonly SensorHealth[];
  readonly phaseSigmaDeg?: Float64Array;
}

/** The gains in a file, whatever its format. There is at least one band, and all have the same sensors. */
export interface GainTable {
  readonly sensorIds?: readonly string[];
  readonly bands: readonly TableBand[];
  readonly responses?: readonly SensorResponse[];
}

function checkTable(path: string, { sensorIds, bands, responses }: GainTable): void {
  const refuse = (problem: string): never => {
    throw new InputError(`${path}: ${problem}`);
  };
  const count = bands[0]?.gains.re.length;
  if (!count) refuse('it holds no gains. Write a gain file with gainlock calibrate --out.');
  if (count > LIMITS.sensors || bands.length > LIMITS.bands)
    refuse(`it is over the limit of ${LIMITS.sensors} sensors in ${LIMITS.bands} bands.`);
  if (responses && responses.length !== count)
    refuse(`it has ${count} sensors but ${responses.length} delay fits. Give one a sensor.`);
  const sameName = sensorIds && firstRepeat(sensorIds);
  if (sameName)
    refuse(
      `sensor ${quote(sensorIds[sameName[0]])} comes twice in one band. Remove one, or add a frequency_hz column.`,
    );
  const sameBand = firstRepeat(bands.map((band, index) => band.frequencyHz ?? -1 - index));
  if (sameBand) refuse(`two bands are at ${bands[sameBand[0]].frequencyHz} Hz. Remove one.`);
  for (const { gains } of bands) {
    const bad = gains.re.findIndex((re, i) => !Number.isFinite(Math.log(Math.hypot(re, gains.im[i]))));
    if (bad >= 0)
      refuse(
        `the gain of sensor ${quote(sensorIds?.[bad] ?? String(bad))} is zero or not finite, so nothing can be divided by it. Use 1 to leave a sensor as it is.`,
      );
  }
}

async function readAnyFormat(path: string, warn?: Warn): Promise<GainTable> {
  if ((await readBytes(path, NPY_MAGIC.length)).toString('latin1') === NPY_MAGIC || /\.np[yz]$/i.test(path))
    return readNpyGains(path);
  const isJson = /^(?:```\w*)?\s*\{/.test(await textHead(path)) || /\.jsonl?$/i.test(path);
  return isJson ? readJsonGains(path) : readCsvGains(path, warn);
}

/** Reads what `calibrate` writes or prints, a saved `gains/json` message, or a plain CSV or .npy file of gains. */
export async function readGainTable(path: string, warn?: Warn): Promise<GainTable> {
  const table = await readAnyFormat(path, warn);
  checkTable(path, table);
  return table;
}

/** Each band's gains in the order of an array's sensors: by name if the file uses the same names, else as listed. */
export function inSensorOrder(path: string, table: GainTable, sensorIds: readonly string[], warn?: Warn): TableBand[] {
  const count = table.bands[0].gains.re.length;
  if (count !== sensorIds.length) {
    throw new InputError(
      `${path} has gains for ${count} sensors, but the array has ${sensorIds.length}. Use this array's own gain file.`,
    );
  }
  const places = table.sensorIds && placesOf(sensorIds, table.sensorIds);
  if (!places) {
    if (table.sensorIds)
      warn?.(`${path} names its sensors differently from the array, so its gains are taken in the order listed.`);
    return [...table.bands];
  }
  const pick = (values: Float64Array): Float64Array => Float64Array.from(places, (place) => values[place]);
  return table.bands.map(({ gains, health, phaseSigmaDeg, ...band }) => ({
    ...band,
    gains: { re: pick(gains.re), im: pick(gains.im) },
    health: health && places.map((place) => health[place]),
    phaseSigmaDeg: phaseSigmaDeg && pick(phaseSigmaDeg),
  }));
}
