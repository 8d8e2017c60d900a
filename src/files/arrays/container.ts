import type { FileBytes } from '../bytes/source.js';
import { type FormatName, formatOf } from '../known-formats.js';
import { readNpyArrays } from '../npy/saves.js';
import type { Warn } from '../text.js';
import type { Container } from './types.js';

type Reader = (file: FileBytes, warn?: Warn) => Promise<Container>;

/** The large readers are loaded only when a file needs them. */
const READERS: Partial<Record<FormatName, Reader>> = {
  npy: async (file, warn) => ({ arrays: await readNpyArrays(file, warn), others: [] }),
  zip: async (file) => (await import('./npz.js')).openNpz(file),
  mat: async (file) => (await import('./mat.js')).openMat(file),
  hdf5: async (file) => (await import('./hdf5.js')).openHdf5(file),
};

/** Lists the arrays of a .npy, .npz, MATLAB or HDF5 file. Undefined for a file of any other format. */
export async function openContainer(file: FileBytes, warn?: Warn): Promise<Container | undefined> {
  const format = await formatOf(file);
  return format && READERS[format]?.(file, warn);
}
