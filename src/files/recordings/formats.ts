import { InputError } from '../../errors.js';
import type { Warn } from '../text.js';
import { readBytes } from '../text.js';
import { openNpySnapshots } from './npy.js';
import type { SampleFile, SnapshotFile, SnapshotLayout } from './types.js';
import { openWav } from './wav/reader.js';

interface KnownBy {
  readonly name: string;
  /** Matches the file's first bytes, read as Latin-1. */
  readonly magic?: RegExp;
  readonly extension?: RegExp;
}

export type RecordingFormat = KnownBy &
  (
    | { readonly holds: 'samples'; open(path: string): SampleFile }
    | { readonly holds: 'snapshots'; open(path: string, layout: SnapshotLayout, warn?: Warn): Promise<SnapshotFile> }
  );

/** Any file that no other format claims. Its parser is loaded only when it is needed. */
const CSV: RecordingFormat = {
  name: 'csv',
  holds: 'snapshots',
  open: async (...file) => (await import('./csv/reader.js')).openCsvSnapshots(...file),
};

const FORMATS: readonly RecordingFormat[] = [
  { name: 'npy', magic: /^\x93NUM/, extension: /\.np[yz]$/i, holds: 'snapshots', open: openNpySnapshots },
  {
    name: 'wav',
    // Other audio too, so that the refusal says how to convert it.
    magic: /^(?:RIFF|RIFX|RF64|BW64|fLaC|OggS|FORM|caff)/,
    extension: /\.(?:wav|w64|flac|mp3|m4a|ogg|aiff?)$/i,
    holds: 'samples',
    open: openWav,
  },
];

/** By the file's first bytes, or else by its name, so that a damaged file is refused by the right reader. */
export async function recordingFormat(path: string): Promise<RecordingFormat> {
  const head = (await readBytes(path, 4)).toString('latin1');
  return (
    FORMATS.find(({ magic }) => magic?.test(head)) ?? FORMATS.find(({ extension }) => extension?.test(path)) ?? CSV
  );
}

/** Opens a recording of snapshots, and checks that its shape fits. */
export async function openSnapshots(path: string, layout: SnapshotLayout, warn?: Warn): Promise<SnapshotFile> {
  const format = await recordingFormat(path);
  if (format.holds === 'snapshots') return format.open(path, layout, warn);
  throw new InputError(`${path} is audio, but snapshots are needed here. Give a .npy or CSV file.`);
}
