import { Dataset, File, Group, type Metadata, ready } from 'h5wasm/node';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { type FileBytes, readLatin1 } from '../bytes/source.js';
import { quote } from '../text.js';
import { checkEntryCount, product } from './shape.js';
import { bytesOf, isNumberType, NUMBER_TYPES, type NumberType, type Slab, storedArray } from './stored.js';
import type { Container, NamedArray } from './types.js';

const [INTEGER, FLOAT] = [0, 1];
/** Deflate, shuffle, Fletcher-32, szip, n-bit and scale-offset. The others are plug-ins. */
const LAST_BUILT_IN_FILTER = 6;
/** A little more than deflate can reach. Beyond it, a dataset is mostly values that were never written. */
const MAX_EXPANSION = 1100;

const hdf5 = await ready;
// Otherwise the library prints its errors and carries on.
hdf5.activate_throwing_error_handler();

/** Opens the file for one step, so that nothing is left to close. */
function withFile<Result>({ path, name }: FileBytes, use: (file: File) => Result): Result {
  try {
    const file = new File(path, 'r');
    try {
      return use(file);
    } finally {
      file.close();
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${name} is a truncated or damaged HDF5 file, or is still being written. Copy it again.`);
  }
}

function numberTypeOf({ type, size, signed }: Metadata): NumberType | undefined {
  const code = `${type === FLOAT ? 'f' : signed ? 'i' : 'u'}${size}`;
  return (type === FLOAT || type === INTEGER) && isNumberType(code) ? code : undefined;
}

/** A complex value is a record of two numbers: r and i to h5py, real and imag to MATLAB. */
function valueTypeOf(metadata: Metadata): NumberType | undefined {
  const members = metadata.compound_type?.members;
  if (!members) return numberTypeOf(metadata);
  const [re, im] = members;
  const isPair = /^(?:r,i|re,im|real,imag(?:inary)?|i,q)$/i.test(members.map(({ name }) => name).join());
  const isPacked = isPair && re.offset === 0 && im.offset === re.size && metadata.size === 2 * re.size;
  return isPacked && numberTypeOf(re) === numberTypeOf(im) ? numberTypeOf(re) : undefined;
}

function checkPacking(source: FileBytes, dataset: Dataset, name: string): void {
  const { chunks, shape, size } = dataset.metadata;
  const refuse = (problem: string): never => {
    throw new InputError(`${source.name}: ${quote(name)} ${problem}`);
  };
  const plugIn = dataset.filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (plugIn)
    refuse(`needs the HDF5 plug-in ${quote(plugIn.name)}. Copy it with h5py, using compression="gzip" or none.`);
  if (product(chunks ?? []) * size > LIMITS.hdf5ChunkBytes)
    refuse(`has chunks over the limit of ${LIMITS.hdf5ChunkBytes / 2 ** 20} MiB. Rewrite it: h5repack -l CONTI IN OUT`);
  if (product(shape ?? []) * size > Math.max(LIMITS.unpackedBytes, MAX_EXPANSION * source.size))
    refuse(`is over ${MAX_EXPANSION} times the size of its file. Save only the part that was recorded.`);
}

/** The library's own slices make an object of every complex value. */
function readSlab(
  file: File,
  path: string,
  { sizes, axis, first, count, allocate }: Slab,
  valueBytes: number,
): ArrayBuffer {
  const counts = sizes.with(axis, count);
  const bytes = allocate(product(counts) * valueBytes);
  const pointer = hdf5._malloc(bytes.length);
  if (pointer === 0) throw new Error('No memory');
  try {
    const offsets = sizes.map((_, other) => BigInt(other === axis ? first : 0));
    const strides = sizes.map(() => 1n);
    const whole = count === sizes[axis];
    if (whole) hdf5.get_dataset_data(file.file_id, path, null, null, null, BigInt(pointer));
    else hdf5.get_dataset_data(file.file_id, path, counts.map(BigInt), offsets, strides, BigInt(pointer));
    bytes.set(hdf5.HEAPU8.subarray(pointer, pointer + bytes.length));
    return bytes.buffer;
  } finally {
    hdf5._free(pointer);
  }
}

/** The nearest to the dataset wins. */
function attributesOf(file: File, path: string): Record<string, number> {
  const holders = path.split('/').map((_, depth, names) => file.get(names.slice(0, depth + 1).join('/') || '/'));
  const attributes = holders.flatMap((holder) => (holder && 'attrs' in holder ? Object.entries(holder.attrs) : []));
  return Object.fromEntries(
    attributes
      .filter(([, { metadata }]) => numberTypeOf(metadata) && metadata.total_size === 1)
      .map(([name, { value }]) => [name, Number(value)]),
  );
}

function arrayOf(source: FileBytes, dataset: Dataset, name: string, matlab: boolean): NamedArray | undefined {
  const { path, metadata } = dataset;
  const type = valueTypeOf(metadata);
  if (!type || !metadata.shape) return undefined;
  if (matlab && /^(?:char|logical)$/.test(String(dataset.attrs.MATLAB_class?.value))) return undefined;
  const complex = Boolean(metadata.compound_type);
  return storedArray({
    ...{ name, type, complex, columnMajor: matlab, chunk: metadata.chunks ?? undefined },
    shape: matlab ? metadata.shape.toReversed() : metadata.shape,
    attributes: () => withFile(source, (file) => attributesOf(file, path)),
    read: async (slab) =>
      withFile(source, (file) => {
        if (slab.first === 0) checkPacking(source, new Dataset(file.file_id, path), name);
        return [new NUMBER_TYPES[type](readSlab(file, path, slab, (complex ? 2 : 1) * bytesOf(type)))];
      }),
  });
}

/** Every numeric dataset, by its path. A MAT-file of version 7.3 is such a file, with its axes reversed. */
export async function openHdf5(source: FileBytes): Promise<Container> {
  const matlab = (await readLatin1(source, 0, 6)) === 'MATLAB';
  const arrays: NamedArray[] = [];
  const others: string[] = [];
  withFile(source, (file) => {
    const paths = file.paths();
    checkEntryCount(source.name, paths.length);
    for (const path of paths) {
      const entry = file.get(path);
      if (entry instanceof Group || path.startsWith('#subsystem#')) continue;
      const name = matlab ? path.replaceAll('/', '.') : path;
      const array = entry instanceof Dataset ? arrayOf(source, entry, name, matlab) : undefined;
      if (array) arrays.push(array);
      else others.push(name);
    }
  });
  return { arrays, others };
}
