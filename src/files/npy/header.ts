import { InputError } from '../../errors.js';
import { product } from '../arrays/shape.js';
import { bytesOf, isNumberType, type NumberType } from '../arrays/stored.js';
import type { ByteSource } from '../bytes/source.js';
import { quote } from '../text.js';

const NPY_MAGIC = '\x93NUMPY';
const USUAL_HEADER_BYTES = 128;
const MAX_HEADER_BYTES = 2 ** 16;
const COMPLEX_TYPES: Readonly<Record<string, string>> = { c8: 'f4', c16: 'f8' };

export interface NpyHeader {
  readonly shape: readonly number[];
  /** Of each real number. A complex value is two of them. */
  readonly type: NumberType;
  readonly complex: boolean;
  readonly bigEndian: boolean;
  readonly fortranOrder: boolean;
  /** Where the values start and end in the file. */
  readonly start: number;
  readonly end: number;
}

/** A sound header of text, objects or records, which an archive may well hold beside its numbers. */
export class NotNumbersError extends InputError {}

/** Reads the header of the array that begins at `position`: a file may hold several, one after another. */
export async function readNpyHeader(source: ByteSource, position = 0): Promise<NpyHeader> {
  let bytes = await source.read(position, USUAL_HEADER_BYTES);
  if (bytes.toString('latin1', 0, 6) !== NPY_MAGIC) {
    const archive = bytes.toString('latin1', 0, 2) === 'PK' ? ' but an archive, such as .npz' : '';
    throw new InputError(`${source.name} is not a .npy file${archive}. Save one array with numpy.save.`);
  }
  const damaged = (): InputError =>
    new InputError(`${source.name}: the .npy header is truncated or damaged. Save or copy the file again.`);
  if (bytes.length < 12) throw damaged();
  const [textStart, textLength] = bytes[6] === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  const length = textStart + textLength;
  if (length > bytes.length) bytes = await source.read(position, Math.min(length, MAX_HEADER_BYTES));
  if (length > bytes.length) throw damaged();
  const text = bytes.toString('latin1', textStart, length);
  const dtype = /['"]descr['"]\s*:\s*(?:['"]([^'"]*)|\[)/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const sizes = /['"]shape['"]\s*:\s*\(([\d\s,L]*)\)/.exec(text);
  if (!dtype || !order || !sizes) throw damaged();

  const code = dtype[1]?.replace(/^[<>|=]/, '') ?? '';
  const complex = Object.hasOwn(COMPLEX_TYPES, code);
  const type = complex ? COMPLEX_TYPES[code] : code;
  if (!isNumberType(type)) {
    throw new NotNumbersError(
      `${source.name} holds ${code ? `values of type ${quote(code)}` : 'records'}, not real or complex numbers of single or double precision. Convert it with .astype(numpy.complex64).`,
    );
  }
  const shape = (sizes[1].match(/\d+/g) ?? []).map(Number);
  if (!shape.every(Number.isSafeInteger) || !Number.isFinite(product(shape))) throw damaged();
  const start = position + length;
  return {
    shape,
    type,
    complex,
    bigEndian: dtype[1][0] === '>',
    fortranOrder: order[1] === 'True',
    start,
    end: start + (complex ? 2 : 1) * bytesOf(type) * product(shape),
  };
}

/** A version 1 header. Its length is fixed, so that it can be written again once the rows are counted. */
export function npyHeaderBytes(dtype: string, shape: readonly number[]): Buffer {
  const sizes = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const text = `${`{'descr': '${dtype}', 'fortran_order': False, 'shape': (${sizes}), }`.padEnd(117)}\n`;
  return Buffer.from(`${NPY_MAGIC}\x01\x00${String.fromCharCode(text.length, 0)}${text}`, 'latin1');
}
