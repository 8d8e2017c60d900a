import type { FileHandle } from 'node:fs/promises';
import { npyHeaderBytes, type Precision, product, type Samples } from './header.js';

export interface NpyLayout {
  /** Every axis but the first, such as [sensors] or [bands, sensors]. */
  readonly rowShape: readonly number[];
  readonly precision: Precision;
}

/** Streams blocks of re, im into a new file as one complex array, and returns the number of rows. */
export async function writeNpy(
  file: FileHandle,
  { rowShape, precision }: NpyLayout,
  blocks: Iterable<Samples> | AsyncIterable<Samples>,
): Promise<number> {
  const [dtype, Stored] = precision === 'single' ? ['<c8', Float32Array] : ['<c16', Float64Array];
  await file.writeFile(npyHeaderBytes(dtype, [0, ...rowShape]));
  let numbers = 0;
  for await (const block of blocks) {
    const stored: Samples = block instanceof Stored ? block : new Stored(block);
    await file.writeFile(new Uint8Array(stored.buffer, stored.byteOffset, stored.byteLength));
    numbers += stored.length;
  }
  const rows = numbers / (2 * product(rowShape));
  if (!Number.isInteger(rows)) throw new Error(`${numbers / 2} values do not fill rows of ${rowShape.join(' x ')}`);
  const header = npyHeaderBytes(dtype, [rows, ...rowShape]);
  await file.write(header, 0, header.length, 0);
  return rows;
}
