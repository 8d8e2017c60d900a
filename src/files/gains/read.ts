import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { openFile } from '../bytes/source.js';
import { formatOf } from '../known-formats.js';
import { firstRepeat } from '../sensor-ids.js';
import { quote, textHead, type Warn } from '../text.js';
import { readCsvGains } from './csv.js';
import { readJsonGains } from './json.js';
import { readNpyGains } from './npy.js';
import type { GainTable } from './table.js';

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
  if ((await formatOf(await openFile(path))) === 'npy' || /\.npz$/i.test(path)) return readNpyGains(path, warn);
  const head = await textHead(path);
  if (head.trimStart().startsWith('<')) return (await import('./xml.js')).readXmlGains(path, warn);
  const isJson = /^(?:```\w*)?\s*\{/.test(head) || /\.jsonl?$/i.test(path);
  return isJson ? readJsonGains(path, warn) : readCsvGains(path, warn);
}

/** Reads what `calibrate` writes or prints, a saved `gains/json` message, or a plain CSV or .npy file of gains. */
export async function readGainTable(path: string, warn?: Warn): Promise<GainTable> {
  const table = await readAnyFormat(path, warn);
  checkTable(path, table);
  return table;
}
