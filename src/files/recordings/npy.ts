import { InputError } from '../../errors.js';
import { describeShape, type Precision, type Samples } from '../npy/header.js';
import { type BlockOptions, type NpyFile, openNpy } from '../npy/reader.js';
import { readBytes, type Warn } from '../text.js';

/** What a recording must hold to be one of this array. */
export interface SnapshotLayout {
  readonly sensorIds: readonly string[];
  readonly bands: number;
  /** Of each band, for a CSV file with a frequency column. */
  readonly frequencies?: readonly number[];
}

/** A .npy or CSV recording, in its own precision and units. */
export interface SnapshotFile {
  /** Unknown for CSV. */
  readonly snapshots?: number;
  /** The shape of one snapshot: [sensors] or [bands, sensors]. */
  readonly rowShape: readonly number[];
  readonly complex: boolean;
  readonly precision: Precision;
  /** Runs of `size` snapshots, the last perhaps shorter: re, im by snapshot, then band, then sensor. */
  blocks(size: number, options?: BlockOptions): AsyncGenerator<Samples>;
}

/** By the file's first bytes, or else by its name, so that a damaged file is refused by the right reader. */
export async function recordingFormat(path: string): Promise<'npy' | 'wav' | 'csv'> {
  const magic = (await readBytes(path, 4)).toString('latin1');
  if (magic === '\x93NUM') return 'npy';
  if (/^(?:RIFF|RIFX|RF64|BW64|fLaC|OggS|FORM|caff)/.test(magic)) return 'wav';
  if (/\.np[yz]$/i.test(path)) return 'npy';
  return /\.(?:wav|w64|flac|mp3|m4a|ogg|aiff?)$/i.test(path) ? 'wav' : 'csv';
}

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

async function openNpySnapshots(path: string, { sensorIds, bands }: SnapshotLayout): Promise<SnapshotFile> {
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

/** Opens a .npy or CSV recording, and checks that its shape fits. */
export async function openSnapshots(path: string, layout: SnapshotLayout, warn?: Warn): Promise<SnapshotFile> {
  const format = await recordingFormat(path);
  if (format === 'wav')
    throw new InputError(`${path} is audio, but snapshots are needed here. Give a .npy or CSV file.`);
  return format === 'npy'
    ? openNpySnapshots(path, layout)
    : (await import('./csv/reader.js')).openCsvSnapshots(path, layout, warn);
}
