import type { FileHandle } from 'node:fs/promises';
import { product } from '../arrays/shape.js';
import type { Precision, Samples } from '../arrays/types.js';
import { npyHeaderBytes } from './header.js';

export interface NpyLayout {
  /** Every axis but the first, such as [sensors] or [bands, sensors]. */
  readonly rowShape: readonly number[];
  readonly precision: Precision;
  /** The blocks hold real numbers, not re, im. */
  readonly real?: boolean;
}

/** Streams blocks into a new file as one array, and returns the number of rows. */
export async function writeNpy(
  file: FileHandle,
  { rowShape, precision, real }: NpyLayout,
  blocks: Iterable<Samples> | AsyncIterable<Samples>,
): Promise<number> {
  const Stored = precision === 'single' ? Float32Array : Float64Array;
  const perValue = real ? 1 : 2;
  const dtype = `<${real ? 'f' : 'c'}${perValue * Stored.BYTES_PER_ELEMENT}`;
  await file.writeFile(npyHeaderBytes(dtype, [0, ...rowShape]));
  let numbers = 0;
  for await (const block of blocks) {
    const stored: Samples = block instanceof Stored ? block : new Stored(block);
    await file.writeFile(new Uint8Array(stored.buffer, stored.byteOffset, stored.byteLength));
    numbers += stored.length;
  }
  const rows = numbers / (perValue * product(rowShape));
  if (!Number.isInteger(rows))
    throw new Error(`${numbers / perValue} values do not fill rows of ${rowShape.join(' x ')}`);
  const header = npyHeaderBytes(dtype, [rows, ...rowShape]);
  await file.write(header, 0, header.length, 0);
  return rows;
}
