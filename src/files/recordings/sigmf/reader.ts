import { InputError } from '../../../errors.js';
import type { FileBytes, StoredBytes } from '../../bytes/source.js';
import type { Geometry } from '../../geometry/types.js';
import { formatOf } from '../../known-formats.js';
import { type SampleSource, strideOf } from '../../samples/source.js';
import { numberedIds } from '../../sensor-ids.js';
import type { Warn } from '../../text.js';
import { joinChannels } from '../channels.js';
import { rawSamples, type Span } from '../raw.js';
import { fileOfSamples, preferFlag, requireRate } from '../stated.js';
import type { RecordingFile, RecordingOptions } from '../types.js';
import { type Folder, folderInArchive, folderOnDisk } from './folder.js';
import { parseDatatype, readStreams, type Stream } from './metadata.js';

interface Segment {
  readonly span: Span;
  readonly frequency?: number;
}

/** Where each capture's samples lie. A capture that states no frequency keeps the last. */
function segmentsOf({ name, metadata: { global, captures } }: Stream, data: StoredBytes, stride: number): Segment[] {
  const end = data.size - global['core:trailing_bytes'];
  const starts = captures.map((capture) => capture['core:sample_start']);
  // The standard counts them from the start of the whole take, and many writers from the start of the file.
  const offset = starts[0] >= global['core:offset'] ? global['core:offset'] : 0;
  let [position, frequency] = [0, captures.find((capture) => capture['core:frequency'])?.['core:frequency']];
  return (captures.length > 0 ? captures : [undefined]).map((capture, index) => {
    const start = position + (capture?.['core:header_bytes'] ?? 0);
    position =
      index + 1 < starts.length ? start + stride * (starts[index + 1] - (index ? starts[index] : offset)) : end;
    if (position < start || position > end)
      throw new InputError(`${name}: capture ${index} lies outside ${data.name}. Is that file truncated?`);
    frequency = capture?.['core:frequency'] ?? frequency;
    return { span: [start, position], frequency };
  });
}

function warnOfCaptures({ name, metadata: { captures } }: Stream, warn?: Warn): void {
  const lags = captures.map((capture) => Number(capture['core:global_index']) - capture['core:sample_start']);
  if (new Set(lags.filter(Number.isFinite)).size > 1)
    warn?.(`${name} has lost samples between its captures. They are read as one run, with nothing put in the gaps.`);
  if (captures.some((capture) => capture['spatial:calibration']))
    warn?.(`${name} marks some captures as calibration. They are read like the rest, as signals from the antennas.`);
}

/** Gains hold at one frequency, so of a recording that was retuned only one can be read. */
function atOneFrequency(name: string, segments: readonly Segment[], centre?: number): readonly Segment[] {
  const frequencies = [...new Set(segments.map(({ frequency }) => frequency))];
  if (frequencies.length === 1) return segments;
  if (frequencies.includes(centre)) return segments.filter(({ frequency }) => frequency === centre);
  throw new InputError(
    `${name} was retuned: it has captures at ${frequencies.slice(0, 12).join(', ')} Hz. Pick one frequency with --centre.`,
  );
}

async function openStream(
  folder: Folder,
  stream: Stream,
  options: RecordingOptions,
  warn?: Warn,
): Promise<SampleSource> {
  const { name, dataName, metadata } = stream;
  const format = { ...parseDatatype(metadata.global['core:datatype']), channels: metadata.global['core:num_channels'] };
  const data = await folder.open(dataName);
  warnOfCaptures(stream, warn);
  const segments = atOneFrequency(name, segmentsOf(stream, data, strideOf(format)), options.centre);
  const { frequency = 0 } = segments[0];
  const rates = { given: options.sampleRate, stated: metadata.global['core:sample_rate'] };
  const centres = { given: options.centre, stated: frequency > 0 ? frequency : undefined };
  if (!format.complex && centres.stated)
    warn?.(`${name} holds real samples, so its frequency of ${frequency} Hz is not used: they are read as audio.`);
  const sampleRate = requireRate(name, preferFlag(name, '--sample-rate', rates, warn));
  const centreHz = format.complex ? preferFlag(name, '--centre', centres, warn) : undefined;
  return rawSamples(
    data,
    { ...format, sampleRate, centreHz },
    warn,
    segments.map(({ span }) => span),
  );
}

async function folderOf(file: FileBytes, variable?: string): Promise<Folder> {
  const isArchive = !/\.sigmf-data$/i.test(file.path) && (await formatOf(file)) === 'tar';
  return isArchive ? folderInArchive(file, variable) : folderOnDisk(file.path);
}

function geometryOf(streams: readonly Stream[]): Geometry | undefined {
  if (streams.some(({ positions }) => !positions)) return undefined;
  const positions = streams.flatMap((stream) => stream.positions ?? []);
  return { sensorIds: numberedIds(positions.length), positions, unitStated: true };
}

/** A SigMF recording by either of its files, a collection, or an archive of either. */
export async function openSigmf(file: FileBytes, options: RecordingOptions, warn?: Warn): Promise<RecordingFile> {
  const folder = await folderOf(file, options.variable);
  const streams = await readStreams(folder, warn);
  const parts: SampleSource[] = [];
  for (const stream of streams) parts.push(await openStream(folder, stream, options, warn));
  const firsts = streams.map(({ metadata }) => metadata.captures[0]?.['core:global_index']);
  if (new Set(firsts.filter((index) => index !== undefined)).size > 1)
    warn?.(`The recordings of ${file.name} start at different global indices, but are read as starting together.`);
  const joined = joinChannels(parts, warn);
  return {
    ...fileOfSamples(parts[0], folder.files),
    geometry: geometryOf(streams),
    read: async () => ({ ...joined, name: file.name }),
  };
}

/** The positions of the spatial extension. The samples need not be there. */
export async function readSigmfGeometry(file: FileBytes, warn?: Warn): Promise<Geometry> {
  const geometry = geometryOf(await readStreams(await folderOf(file), warn));
  if (geometry) return geometry;
  throw new InputError(
    `${file.name} has no spatial:element_geometry with a point for every channel. Give the positions in a CSV file.`,
  );
}
