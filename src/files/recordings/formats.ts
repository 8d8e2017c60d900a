import { InputError } from '../../errors.js';
import { openContainer } from '../arrays/container.js';
import { openBytes, STDIN_PATH } from '../bytes/pipe.js';
import type { ByteSource, FileBytes } from '../bytes/source.js';
import { type FormatName, formatByContent, formatOf } from '../known-formats.js';
import { RAW_FORMATS, type RawFormatName } from '../samples/raw-formats.js';
import type { SampleSource } from '../samples/source.js';
import { looksBinary, type Warn } from '../text.js';
import { isSampled, rowsAsSamples } from './array/as-samples.js';
import { rawSamples } from './raw.js';
import { fileOfSamples, preferFlag, requireRate } from './stated.js';
import type { RecordingFile, RecordingOptions } from './types.js';

/** Enough to show that bare samples are no text, even if they start quietly. */
const SNIFFED_BYTES = 1024;
const RAW_NAME = /\.(?:raw|pcm|iq|cfile|c[usf](?:8|16|32)|[fs]c?(?:16|32))$/i;

type AudioReader = (source: ByteSource, warn?: Warn) => Promise<SampleSource>;
const openWav: AudioReader = async (...how) => (await import('./pcm/reader.js')).openWav(...how);

/** These never seek, so a pipe is read as it comes. */
const AUDIO: Partial<Record<FormatName, AudioReader>> = {
  wav: openWav,
  w64: openWav,
  aiff: async (...how) => (await import('./pcm/reader.js')).openAiff(...how),
  flac: async (source) => (await import('./flac.js')).openFlac(source),
};

function openRaw(source: ByteSource, name: RawFormatName, options: RecordingOptions, warn?: Warn): RecordingFile {
  const sampleRate = requireRate(source.name, options.sampleRate);
  const format = { ...RAW_FORMATS[name], sampleRate, centreHz: options.centre };
  return {
    files: [],
    audioRate: format.complex ? undefined : sampleRate,
    centreHz: options.centre,
    read: async ({ sensorIds }) => rawSamples(source, { ...format, channels: sensorIds.length }, warn),
  };
}

/** Any text that no other format claims. Its parser is loaded only when it is needed. */
async function openCsv({ path }: FileBytes, options: RecordingOptions, warn?: Warn): Promise<RecordingFile> {
  const { openCsvSnapshots } = await import('./csv/reader.js');
  const { sampleRate, centre: centreHz } = options;
  return {
    files: [path],
    audioRate: sampleRate,
    centreHz,
    async read(layout) {
      if (!sampleRate || !isSampled({ complex: false }, layout, options, sampleRate))
        return openCsvSnapshots(path, layout, warn);
      const rows = await openCsvSnapshots(path, { sensorIds: layout.sensorIds, bands: 1 }, warn);
      return rowsAsSamples(rows, { sampleRate, centreHz });
    },
  };
}

async function refuseUnknown(source: ByteSource): Promise<void> {
  const head = await source.read(0, SNIFFED_BYTES);
  if (head.length === 0) throw new InputError(`${source.name} is empty. Check the program that writes to it.`);
  const isSilence = head.includes('\0\0\0\0');
  if (!looksBinary(head) && !isSilence && !RAW_NAME.test(source.name)) return;
  throw new InputError(
    `${source.name} is in no format that is known here. If it is bare samples, give --sample-rate and a --format: ${Object.keys(RAW_FORMATS).join(', ')}.`,
  );
}

async function openSource(
  source: ByteSource | FileBytes,
  options: RecordingOptions,
  warn?: Warn,
): Promise<RecordingFile> {
  // Read as samples, a header would shift every channel into another's place.
  const marked = await formatByContent(source);
  if (options.format && !marked) return openRaw(source, options.format, options, warn);
  if (options.format) warn?.(`${source.name} has a header that states its format, so --format is not used.`);
  // Bare samples may start with any bytes.
  const format = /\.sigmf-data$/i.test(source.name) ? 'sigmf' : await formatOf(source);
  const audio = format && (await AUDIO[format]?.(source, warn));
  if (audio) {
    const rate = preferFlag(audio.name, '--sample-rate', { given: options.sampleRate, stated: audio.sampleRate }, warn);
    return fileOfSamples({ ...audio, sampleRate: requireRate(audio.name, rate) }, []);
  }
  if (!format) await refuseUnknown(source);
  const file =
    'path' in source ? source : await (await import('../bytes/spool.js')).spool(source.name, source.stream(0));
  if (format === 'sigmf' || format === 'tar') return (await import('./sigmf/reader.js')).openSigmf(file, options, warn);
  const container = await openContainer(file, warn);
  if (!container) return openCsv(file, options, warn);
  return (await import('./array/reader.js')).openArrayRecording(file, container, options, warn);
}

/** Opens one file, a FIFO, or for `-` standard input, in any format; or a KrakenSDR by its address. */
export async function openOneFile(path: string, options: RecordingOptions, warn?: Warn): Promise<RecordingFile> {
  if (/^kraken\d*:\/\//i.test(path)) return (await import('./kraken/reader.js')).openKraken(path, options, warn);
  const source = await openBytes(path);
  const file = await openSource(source, options, warn);
  const others = 'path' in source ? file.files : [];
  return { ...file, files: [...new Set([path === '-' ? STDIN_PATH : path, ...others])] };
}
