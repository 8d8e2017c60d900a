import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import type { ComplexMatrix } from '../../linalg/complex.js';
import { describeShape, listContents, readWhole } from '../arrays/shape.js';
import type { NamedArray } from '../arrays/types.js';
import { openFile } from '../bytes/source.js';
import type { Warn } from '../text.js';
import { readNpyArrays } from './saves.js';

/** Checks a .npy file's headers and length. The values are read only as its blocks are asked for. */
export async function openNpy(path: string, warn?: Warn): Promise<NamedArray> {
  const [first, ...arrays] = await readNpyArrays(await openFile(path), warn);
  if (arrays.length > 0)
    warn?.(`${path}: what follows its first array was left out: ${listContents({ arrays, others: [] })}.`);
  return first;
}

/** A whole two-dimensional array of finite values. */
export async function readNpyMatrix(path: string, warn?: Warn): Promise<ComplexMatrix> {
  const npy = await openNpy(path, warn);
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
  const values = await readWhole(npy, npy.onlyAxis);
  const re = new Float64Array(rows * columns);
  const im = new Float64Array(rows * columns);
  for (let i = 0; i < re.length; i++) {
    const at = npy.onlyAxis ? (i % columns) * rows + Math.floor(i / columns) : i;
    re[i] = values[2 * at];
    im[i] = values[2 * at + 1];
    if (!Number.isFinite(re[i]) || !Number.isFinite(im[i])) {
      throw new InputError(
        `${path}: entry [${Math.floor(i / columns)}, ${i % columns}] is not finite. Replace every NaN and infinity.`,
      );
    }
  }
  return { rows, columns, re, im };
}
