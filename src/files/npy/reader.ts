import { readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { ComplexMatrix } from '../../linalg/complex.js';
import { openInput } from '../text.js';
import { describeShape, type NpyHeader, type Precision, product, readNpyHeader, type Samples } from './header.js';

/** A column-major file takes one read a column, so its rows are fetched this many bytes at a time. */
const FORTRAN_PANEL_BYTES = 2 ** 21;

export interface BlockOptions {
  /** The next block may overwrite this one. A new buffer for every block costs several times as much as reading it. */
  readonly reuse?: boolean;
}

export interface NpyFile {
  readonly shape: readonly number[];
  readonly complex: boolean;
  readonly precision: Precision;
  /**
   * Runs of `rows` entries of the first axis; the last may be shorter. Whatever the file holds, they come as
   * re, im in row-major order. Each block owns its buffer, unless it is to be reused.
   */
  blocks(rows: number, options?: BlockOptions): AsyncGenerator<Samples>;
}

function precisionOf({ numbers }: NpyHeader): Precision {
  return numbers === Float32Array || numbers.BYTES_PER_ELEMENT < 4 ? 'single' : 'double';
}

/** Stored bytes as re, im. Little-endian complex values are used where they lie. */
function decode(header: NpyHeader, bytes: Buffer<ArrayBuffer>): Samples {
  const width = header.numbers.BYTES_PER_ELEMENT;
  if (header.bigEndian && width > 1) bytes[width === 2 ? 'swap16' : width === 4 ? 'swap32' : 'swap64']();
  const numbers = new header.numbers(bytes.buffer);
  if (header.complex) return numbers as Samples;
  const samples = new (precisionOf(header) === 'single' ? Float32Array : Float64Array)(2 * numbers.length);
  for (let i = 0; i < numbers.length; i++) samples[2 * i] = Number(numbers[i]);
  return samples;
}

/** Where the `column`th stored column of a column-major array belongs in a row-major row. */
function rowMajorIndex(column: number, rowShape: readonly number[]): number {
  let index = 0;
  let rest = column;
  for (const size of rowShape) {
    index = index * size + (rest % size);
    rest = Math.floor(rest / size);
  }
  return index;
}

function toRowMajor(columns: Samples, rows: number, rowShape: readonly number[]): Samples {
  const width = product(rowShape);
  const result = columns.slice();
  for (let column = 0; column < width; column++) {
    const place = rowMajorIndex(column, rowShape);
    for (let row = 0; row < rows; row++) {
      result[2 * (row * width + place)] = columns[2 * (column * rows + row)];
      result[2 * (row * width + place) + 1] = columns[2 * (column * rows + row) + 1];
    }
  }
  return result;
}

async function* readBlocks(path: string, header: NpyHeader, rows: number, reuse = false): AsyncGenerator<Samples> {
  const [total = 1, ...rowShape] = header.shape;
  const width = product(rowShape);
  if (width === 0) return;
  const { valueBytes, fortranOrder } = header;
  const panel = fortranOrder ? rows * Math.ceil(FORTRAN_PANEL_BYTES / (rows * width * valueBytes)) : rows;
  const { file } = await openInput(path);
  // A synchronous read from the page cache costs far less than a trip through the thread pool.
  const fill = (target: Buffer, firstValue: number): void => {
    if (readSync(file.fd, target, 0, target.length, header.start + firstValue * valueBytes) < target.length) {
      throw new InputError(`${path} became shorter while it was being read. Wait until it is complete.`);
    }
  };
  let bytes = Buffer.alloc(0);
  try {
    for (let first = 0; first < total; first += panel) {
      const count = Math.min(panel, total - first);
      const length = count * width * valueBytes;
      if (!reuse || bytes.length !== length) bytes = Buffer.allocUnsafeSlow(length);
      if (fortranOrder) {
        const run = count * valueBytes;
        for (let column = 0; column < width; column++)
          fill(bytes.subarray(column * run, (column + 1) * run), column * total + first);
        const samples = toRowMajor(decode(header, bytes), count, rowShape);
        for (let row = 0; row < count; row += rows) yield samples.slice(2 * row * width, 2 * (row + rows) * width);
      } else {
        fill(bytes, first * width);
        yield decode(header, bytes);
      }
      // Lets signals and timers through.
      await setImmediate();
    }
  } finally {
    await file.close();
  }
}

/** Checks a .npy file's header and length. The values are read only as its blocks are asked for. */
export async function openNpy(path: string): Promise<NpyFile> {
  const header = await readNpyHeader(path);
  const { file, size } = await openInput(path);
  await file.close();
  if (size < header.end) {
    throw new InputError(
      `${path} is truncated: ${describeShape(header.shape)} values need ${header.end} bytes, but it has ${size}. Save or copy it again.`,
    );
  }
  const { shape, complex } = header;
  return {
    shape,
    complex,
    precision: precisionOf(header),
    blocks: (rows, options) => readBlocks(path, header, rows, options?.reuse),
  };
}

/** A whole two-dimensional array of finite values. */
export async function readNpyMatrix(path: string): Promise<ComplexMatrix> {
  const npy = await openNpy(path);
  const [rows, columns] = npy.shape;
  if (npy.shape.length !== 2 || rows * columns === 0) {
    throw new InputError(
      `${path} is ${describeShape(npy.shape)}, but a matrix needs rows and columns: one row a sensor.`,
    );
  }
  if (rows * columns > LIMITS.dictionaryEntries) {
    throw new InputError(
      `${path} is ${rows} x ${columns}, over the limit of ${LIMITS.dictionaryEntries} entries for a matrix.`,
    );
  }
  const re = new Float64Array(rows * columns);
  const im = new Float64Array(rows * columns);
  for await (const samples of npy.blocks(rows)) {
    for (let i = 0; i < re.length; i++) {
      re[i] = samples[2 * i];
      im[i] = samples[2 * i + 1];
      if (!Number.isFinite(re[i]) || !Number.isFinite(im[i])) {
        throw new InputError(
          `${path}: entry [${Math.floor(i / columns)}, ${i % columns}] is not finite. Replace every NaN and infinity.`,
        );
      }
    }
  }
  return { rows, columns, re, im };
}
