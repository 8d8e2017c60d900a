import type { FileHandle } from 'node:fs/promises';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { ComplexVector } from '../../linalg/complex.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { describeShape, npyHeaderBytes, readNpyHeader } from '../npy/header.js';
import { openNpy } from '../npy/reader.js';
import { writeNpy } from '../npy/writer.js';
import { readBytes } from '../text.js';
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

async function readDescription(path: string): Promise<GainTable | undefined> {
  const { end } = await readNpyHeader(path);
  if ((await readBytes(path, 1, end)).length === 0) return undefined;
  const second = await readNpyHeader(path, end);
  if (second.numbers !== Uint8Array) return undefined;
  const json = await readBytes(path, Math.min(second.end - second.start, MAX_JSON_CHARACTERS), second.start);
  return parseJsonGains(path, json.toString());
}

export async function readNpyGains(path: string): Promise<GainTable> {
  const npy = await openNpy(path);
  const isList = npy.shape.length === 1 || (npy.shape.length === 2 && npy.shape[1] === 1);
  const [bands, sensors] = isList ? [1, npy.shape[0]] : npy.shape;
  if (npy.shape.length > 2 || !(bands <= LIMITS.bands && sensors <= LIMITS.sensors)) {
    throw new InputError(
      `${path} is ${describeShape(npy.shape)}, but gains are a list, or at most ${LIMITS.bands} bands x ${LIMITS.sensors} sensors. Is it a recording?`,
    );
  }
  const rows: ComplexVector[] = [];
  for await (const block of npy.blocks(isList ? sensors : 1)) {
    const part = (offset: number): Float64Array =>
      Float64Array.from({ length: sensors }, (_, i) => block[2 * i + offset]);
    rows.push({ re: part(0), im: part(1) });
  }
  const described = await readDescription(path);
  if (described && (described.bands.length !== bands || described.bands[0]?.gains.re.length !== sensors)) {
    throw new InputError(`${path}: the description after the gains does not match them. Write the file again.`);
  }
  return { ...described, bands: rows.map((gains, band) => ({ ...described?.bands[band], gains })) };
}
