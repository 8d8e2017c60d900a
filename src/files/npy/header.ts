import { InputError } from '../../errors.js';
import { quote, readBytes } from '../text.js';

export const NPY_MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;

export type Precision = 'single' | 'double';
export type Samples = Float32Array | Float64Array;

/** How each real number of a dtype is stored. A complex value is two of them. */
const NUMBER_ARRAYS = {
  c8: Float32Array,
  c16: Float64Array,
  f4: Float32Array,
  f8: Float64Array,
  i1: Int8Array,
  i2: Int16Array,
  i4: Int32Array,
  i8: BigInt64Array,
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
  u8: BigUint64Array,
};

export interface NpyHeader {
  readonly shape: readonly number[];
  readonly numbers: (typeof NUMBER_ARRAYS)[keyof typeof NUMBER_ARRAYS];
  readonly complex: boolean;
  readonly bigEndian: boolean;
  readonly fortranOrder: boolean;
  readonly valueBytes: number;
  /** Where the values start and end in the file. */
  readonly start: number;
  readonly end: number;
}

/** Reads the header of the array that begins at `position`: a file may hold several, one after another. */
export async function readNpyHeader(path: string, position = 0): Promise<NpyHeader> {
  const bytes = await readBytes(path, MAX_HEADER_BYTES, position);
  if (bytes.toString('latin1', 0, 6) !== NPY_MAGIC) {
    const archive = bytes.toString('latin1', 0, 2) === 'PK' ? ' but an archive, such as .npz' : '';
    throw new InputError(`${path} is not a .npy file${archive}. Save one array with numpy.save.`);
  }
  const damaged = new InputError(`${path}: the .npy header is truncated or damaged. Save or copy the file again.`);
  if (bytes.length < 12) throw damaged;
  const [textStart, textLength] = bytes[6] === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  if (textStart + textLength > bytes.length) throw damaged;
  const text = bytes.toString('latin1', textStart, textStart + textLength);
  const dtype = /['"]descr['"]\s*:\s*(?:['"]([^'"]*)|\[)/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const sizes = /['"]shape['"]\s*:\s*\(([\d\s,L]*)\)/.exec(text);
  if (!dtype || !order || !sizes) throw damaged;

  const code = dtype[1]?.replace(/^[<>|=]/, '');
  if (!Object.hasOwn(NUMBER_ARRAYS, code)) {
    throw new InputError(
      `${path} holds ${code === undefined ? 'records' : `values of type ${quote(code)}`}, not real or complex numbers of single or double precision. Convert it with .astype(numpy.complex64).`,
    );
  }
  const numbers = NUMBER_ARRAYS[code as keyof typeof NUMBER_ARRAYS];
  const shape = (sizes[1].match(/\d+/g) ?? []).map(Number);
  if (!shape.every(Number.isSafeInteger)) throw damaged;
  const valueBytes = Number(code.slice(1));
  const start = position + textStart + textLength;
  return {
    shape,
    numbers,
    complex: code[0] === 'c',
    bigEndian: dtype[1][0] === '>',
    fortranOrder: order[1] === 'True',
    valueBytes,
    start,
    end: start + valueBytes * product(shape),
  };
}

/** A version 1 header. Its length is fixed, so that it can be written again once the rows are counted. */
export function npyHeaderBytes(dtype: string, shape: readonly number[]): Buffer {
  const sizes = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const text = `${`{'descr': '${dtype}', 'fortran_order': False, 'shape': (${sizes}), }`.padEnd(117)}\n`;
  return Buffer.from(`${NPY_MAGIC}\x01\x00${String.fromCharCode(text.length, 0)}${text}`, 'latin1');
}

export function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

export function describeShape(shape: readonly number[]): string {
  return shape.length > 1 ? shape.join(' x ') : `a list of ${shape[0] ?? 1}`;
}
