import type { FileHandle } from 'node:fs/promises';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { ComplexVector } from '../../linalg/complex.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { describeShape, listContents, readWhole } from '../arrays/shape.js';
import { openFile, type StoredBytes } from '../bytes/source.js';
import { npyHeaderBytes, readNpyHeader } from '../npy/header.js';
import { readNpyArrays } from '../npy/saves.js';
import { writeNpy } from '../npy/writer.js';
import type { Warn } from '../text.js';
import { gainsToJson, MAX_JSON_CHARACTERS, parseJsonGains } from './json.js';
import type { GainTable } from './table.js';

/**
 * A complex array of bands x sensors, which is all that numpy.load sees. A second array follows it, as when
 * numpy.save is called twice: the bytes of the JSON form, so that frequencies and lock states are not lost.
 */
export async function writeNpyGains(file: FileHandle, update: GainUpdate, provenance: object): Promise<void> {
  const rows = update.bands.map(({ sensors }) => Float64Array.from(sensors.flatMap(({ re, im }) => [re, im])));
  await writeNpy(file, { rowShape: [rows[0].length / 2], precision: 'double' }, rows);
  const json = Buffer.from(gainsToJson(update, provenance));
  await file.writeFile(Buffer.concat([npyHeaderBytes('|u1', [json.length]), json]));
}

async function readDescription(file: StoredBytes): Promise<GainTable | undefined> {
  const { type, start, end } = await readNpyHeader(file, (await readNpyHeader(file)).end);
  if (type !== 'u1') return undefined;
  return parseJsonGains(file.name, (await file.read(start, Math.min(end - start, MAX_JSON_CHARACTERS))).toString());
}

export async function readNpyGains(path: string, warn?: Warn): Promise<GainTable> {
  const file = await openFile(path);
  let isWhole = true;
  const [npy, ...arrays] = await readNpyArrays(file, () => {
    isWhole = false;
  });
  // The lock states come last, and gains without them would be trusted.
  if (!isWhole) throw new InputError(`${path} is truncated or damaged after its first array. Write the file again.`);
  const isList = npy.shape.length === 1 || (npy.shape.length === 2 && npy.shape[1] === 1);
  const [bands, sensors] = isList ? [1, npy.shape[0]] : npy.shape;
  if (npy.shape.length > 2 || npy.onlyAxis || !(bands <= LIMITS.bands && sensors <= LIMITS.sensors)) {
    throw new InputError(
      `${path} is ${describeShape(npy.shape)}, but gains are a list, or at most ${LIMITS.bands} bands x ${LIMITS.sensors} sensors. Is it a recording?`,
    );
  }
  const values = await readWhole(npy);
  const rows = Array.from({ length: bands }, (_, band): ComplexVector => {
    const part = (offset: number): Float64Array =>
      Float64Array.from({ length: sensors }, (_, i) => values[2 * (band * sensors + i) + offset]);
    return { re: part(0), im: part(1) };
  });
  const described = arrays.length > 0 ? await readDescription(file) : undefined;
  if (!described && arrays.length > 0)
    warn?.(`${path}: what follows the gains was left out: ${listContents({ arrays, others: [] })}.`);
  if (described && (described.bands.length !== bands || described.bands[0]?.gains.re.length !== sensors)) {
    throw new InputError(`${path}: the description after the gains does not match them. Write the file again.`);
  }
  return { ...described, bands: rows.map((gains, band) => ({ ...described?.bands[band], gains })) };
}
