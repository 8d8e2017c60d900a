import { InputError } from '../../errors.js';
import { describeShape } from '../npy/header.js';
import { type NpyFile, openNpy } from '../npy/reader.js';
import type { SnapshotFile, SnapshotLayout } from './types.js';

function mendFor({ shape, complex }: NpyFile, sensors: number, bands: number): string {
  const [count, columns] = [shape[0], shape[shape.length - 1]];
  if (shape.length === 2 && bands > 1 && columns === sensors) {
    return 'It holds one band: list only that frequency in the config, or join the bands with numpy.stack(bands, axis=1).';
  }
  if (shape.length === 2 && count === sensors) return 'It looks transposed: save z.T instead.';
  if (shape.length === 3 && shape.includes(bands) && shape.includes(sensors))
    return 'Its axes look transposed: reorder them with numpy.transpose.';
  if (!complex && (columns === 2 * sensors || (columns === 2 && shape.includes(sensors)))) {
    return 'If it holds pairs of re and im, join them into complex numbers: z[..., 0::2] + 1j * z[..., 1::2].';
  }
  if (shape.length === 3 && columns === sensors) return 'List one frequency in the config for each of its bands.';
  if (shape.length < 2 || shape.length > 3) return 'Reshape it to one row a snapshot.';
  return `It has ${columns} channels for ${sensors} sensors: give each channel one row of the geometry or matrix, in order.`;
}

export async function openNpySnapshots(path: string, { sensorIds, bands }: SnapshotLayout): Promise<SnapshotFile> {
  const npy = await openNpy(path);
  const [snapshots, ...rowShape] = npy.shape;
  const sensors = sensorIds.length;
  const wanted = bands > 1 ? `${bands} bands x ${sensors} sensors` : `${sensors} sensors`;
  if (String(rowShape) !== `${bands},${sensors}` && (bands > 1 || String(rowShape) !== `${sensors}`)) {
    throw new InputError(
      `${path} is ${describeShape(npy.shape)}, but must be snapshots x ${wanted}. ${mendFor(npy, sensors, bands)}`,
    );
  }
  if (snapshots === 0) throw new InputError(`${path} holds no snapshots. Record some, one a row.`);
  return { ...npy, snapshots, rowShape };
}
