import { InputError } from '../../errors.js';
import { inflated } from '../bytes/inflate.js';
import { readLatin1, type StoredBytes, sliceOf } from '../bytes/source.js';
import { checkEntryCount, product } from './shape.js';
import { bytesOf, type NumberType, type Plane, readPlane, storedArray } from './stored.js';
import type { Container, NamedArray } from './types.js';

const HEADER_BYTES = 128;
const MAX_DEPTH = 16;
const MAX_NAME_BYTES = 2 ** 20;
const MAX_RANK = 32;
const COMPRESSED = 15;
const [CELL, STRUCT] = [1, 2];
const [COMPLEX_FLAG, LOGICAL_FLAG] = [0x800, 0x200];
/** An array's class is what its values are, and an element's type how they are stored: perhaps more narrowly. */
const CLASSES: Readonly<Record<number, NumberType>> = {
  ...{ 6: 'f8', 7: 'f4', 8: 'i1', 9: 'u1', 10: 'i2' },
  ...{ 11: 'u2', 12: 'i4', 13: 'u4', 14: 'i8', 15: 'u8' },
};
const TYPES: Readonly<Record<number, NumberType>> = {
  ...{ 1: 'i1', 2: 'u1', 3: 'i2', 4: 'u2', 5: 'i4' },
  ...{ 6: 'u4', 7: 'f4', 9: 'f8', 12: 'i8', 13: 'u8' },
};

interface Element {
  readonly type: number;
  readonly data: StoredBytes;
  /** Where the next one starts. */
  readonly next: number;
}

/** Level 5 MAT-files, which `save -v6`, `save -v7` and scipy.io.savemat write: a tree of tagged elements. */
class MatFile implements Container {
  readonly arrays: NamedArray[] = [];
  readonly others: string[] = [];
  #entries = 0;

  constructor(
    readonly file: StoredBytes,
    readonly bigEndian: boolean,
  ) {}

  async readVariables(): Promise<void> {
    for (let position = HEADER_BYTES; position < this.file.size; ) {
      const element = await this.#elementAt(this.file, position);
      const matrix =
        element.type === COMPRESSED
          ? await this.#elementAt(await inflated(element.data, (head) => 8 + this.#word(head, 4)), 0)
          : element;
      await this.#readMatrix(matrix.data, 0);
      position = element.next;
    }
  }

  #damaged(): InputError {
    return new InputError(`${this.file.name} is a truncated or damaged MAT-file. Save or copy it again.`);
  }

  #word(bytes: Buffer, at: number): number {
    if (at + 4 > bytes.length) throw this.#damaged();
    return this.bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
  }

  async #elementAt(source: StoredBytes, position: number): Promise<Element> {
    const tag = await source.read(position, 8);
    const first = this.#word(tag, 0);
    // Up to four bytes of data may share the tag's eight.
    const [type, start, size] =
      first > 0xffff ? [first & 0xffff, position + 4, first >>> 16] : [first, position + 8, this.#word(tag, 4)];
    if (start + size > source.size) throw this.#damaged();
    const next = type === COMPRESSED ? start + size : position + 8 * Math.ceil((start + size - position) / 8);
    return { type, data: sliceOf(source, source.name, start, size), next };
  }

  async #readMatrix(body: StoredBytes, depth: number, path?: string): Promise<void> {
    checkEntryCount(this.file.name, ++this.#entries);
    if (body.size === 0) return;
    let position = 0;
    const next = async (): Promise<Element> => {
      const element = await this.#elementAt(body, position);
      position = element.next;
      return element;
    };
    const nextBytes = async (most: number): Promise<Buffer> => (await next()).data.read(0, most);
    const flags = this.#word(await nextBytes(4), 0);
    const kind = flags & 0xff;
    const second = await nextBytes(4 * MAX_RANK);
    // An object, such as a table or a string, has its name where other arrays have their sizes.
    if (kind > 15) return void this.others.push(path ?? second.toString());
    const shape = Array.from({ length: second.length >> 2 }, (_, axis) => this.#word(second, 4 * axis));
    const ownName = (await nextBytes(MAX_NAME_BYTES)).toString();
    const name = path ?? ownName;
    // MATLAB keeps its own records in a variable with no name.
    if (name === '') return;
    const count = product(shape);

    if (kind === CELL && depth < MAX_DEPTH) {
      for (let k = 1; k <= count; k++) await this.#readMatrix((await next()).data, depth + 1, `${name}{${k}}`);
    } else if (kind === STRUCT && depth < MAX_DEPTH) {
      const width = this.#word(await nextBytes(4), 0);
      const names = (await nextBytes(MAX_NAME_BYTES)).toString('latin1');
      const fields = Math.floor(names.length / Math.max(1, width));
      for (let k = 0; k < count * fields; k++) {
        const [field] = names.slice((k % fields) * width, ((k % fields) + 1) * width).split('\0');
        const index = count > 1 ? `(${Math.floor(k / fields) + 1})` : '';
        await this.#readMatrix((await next()).data, depth + 1, `${name}${index}.${field}`);
      }
    } else if (CLASSES[kind] && !(flags & LOGICAL_FLAG)) {
      const complex = Boolean(flags & COMPLEX_FLAG);
      let planes: Promise<Plane[]> | undefined;
      // The imaginary part's tag lies far in, so looking for it sooner would unpack every variable.
      const findPlanes = async (): Promise<Plane[]> =>
        (complex ? [await next(), await next()] : [await next()]).map((element) => this.#planeOf(element, count));
      this.arrays.push(
        storedArray({
          ...{ name, shape, complex, type: CLASSES[kind], columnMajor: true },
          async read(slab) {
            planes ??= findPlanes();
            const apart = { ...slab, allocate: Buffer.allocUnsafeSlow };
            return Promise.all((await planes).map((plane) => readPlane(plane, apart)));
          },
        }),
      );
    } else {
      this.others.push(name);
    }
  }

  #planeOf({ type: code, data }: Element, count: number): Plane {
    const type = TYPES[code];
    if (!type || data.size !== count * bytesOf(type)) throw this.#damaged();
    return { source: data, start: 0, type, bigEndian: this.bigEndian, perValue: 1 };
  }
}

/** The numeric arrays, including those in structures and cells, by the names that MATLAB would use. */
export async function openMat(file: StoredBytes): Promise<Container> {
  const order = await readLatin1(file, HEADER_BYTES - 2, 2);
  if (order !== 'IM' && order !== 'MI') {
    throw new InputError(
      `${file.name} is not a MAT-file of version 5 or later. In MATLAB or Octave, load it and write it with save -v7.`,
    );
  }
  const mat = new MatFile(file, order === 'MI');
  await mat.readVariables();
  return mat;
}
