import { InputError } from '../../../errors.js';

export interface WavFormat {
  readonly channels: number;
  readonly sampleRate: number;
  readonly encoding: 'pcm' | 'float';
  readonly bytesPerSample: number;
  /** The loudspeaker assignment. Only an extensible header has one. */
  readonly channelMask?: number;
}

export interface WavHeader extends WavFormat {
  /** The bits that the converter fills, which may be fewer than a sample's bytes hold. */
  readonly validBits: number;
  readonly bigEndian: boolean;
  readonly dataOffset: number;
  /** Samples in each channel. */
  readonly length: number;
}

/** Random access to a file. `read` returns fewer bytes than asked for at the file's end. */
export interface ByteSource {
  readonly name: string;
  readonly size: number;
  read(position: number, length: number): Buffer;
}

export const FORMAT_PCM = 1;
export const FORMAT_FLOAT = 3;
export const FORMAT_EXTENSIBLE = 0xfffe;
export const UNKNOWN_SIZE = 0xffffffff;
const MAX_CHUNKS = 4096;
const CONVERT = 'Convert it first: ffmpeg -i INPUT -c:a pcm_s24le OUTPUT.wav';

interface Chunk {
  readonly offset: number;
  readonly size: number;
}

function refusal(source: ByteSource, problem: string): InputError {
  return new InputError(`${source.name} ${problem}`);
}

function viewOf(source: ByteSource, position: number, length: number): DataView {
  const bytes = source.read(position, length);
  if (bytes.length < length) throw refusal(source, 'is truncated inside its WAV header. Copy or record it again.');
  return new DataView(bytes.buffer, bytes.byteOffset, length);
}

function startsChunk(source: ByteSource, position: number): boolean {
  return /^[\x20-\x7e]{4}$/.test(source.read(position, 4).toString('latin1'));
}

/** The first chunk of each name, as far as needed to find the format and the samples. */
function findChunks(source: ByteSource, littleEndian: boolean): Map<string, Chunk> {
  const chunks = new Map<string, Chunk>();
  let position = 12;
  for (let count = 0; count < MAX_CHUNKS && position + 8 <= source.size; count++) {
    const name = source.read(position, 4).toString('latin1');
    const size = viewOf(source, position + 4, 4).getUint32(0, littleEndian);
    if (!chunks.has(name)) chunks.set(name, { offset: position + 8, size });
    if (chunks.has('fmt ') && chunks.has('data')) break;
    position += 8 + size;
    // An odd chunk is followed by a pad byte, which some writers leave out.
    if (size % 2 === 1 && !(startsChunk(source, position) && source.read(position, 1)[0] !== 0x20)) position++;
  }
  return chunks;
}

function parseFormat(source: ByteSource, chunk: Chunk, littleEndian: boolean): WavFormat & { validBits: number } {
  const damaged = (what: string): InputError => refusal(source, `has a damaged WAV header: ${what}. Export it again.`);
  if (chunk.size < 16) throw damaged('its format chunk is too short');
  const view = viewOf(source, chunk.offset, Math.min(chunk.size, 40));
  const word = (offset: number): number => view.getUint16(offset, littleEndian);
  const extensible = word(0) === FORMAT_EXTENSIBLE;
  if (extensible && chunk.size < 40) throw damaged('its extensible format chunk is too short');
  const code = extensible ? word(24) || word(26) : word(0);
  if (code !== FORMAT_PCM && code !== FORMAT_FLOAT) {
    throw refusal(source, `is compressed (WAV format ${code}), but only PCM and float samples can be read. ${CONVERT}`);
  }
  const [channels, sampleRate, stride, bits] = [word(2), view.getUint32(4, littleEndian), word(12), word(14)];
  if (channels === 0 || sampleRate === 0) throw damaged(`it states ${channels} channels at ${sampleRate} Hz`);
  const bytesPerSample = stride / channels;
  if (!Number.isInteger(bytesPerSample) || bits === 0 || bits > 8 * bytesPerSample) {
    throw damaged(`${channels} samples of ${bits} bits do not fill a block of ${stride} bytes`);
  }
  const encoding = code === FORMAT_PCM ? 'pcm' : 'float';
  if (!(encoding === 'pcm' ? [1, 2, 3, 4] : [4, 8]).includes(bytesPerSample)) {
    throw refusal(source, `has ${8 * bytesPerSample}-bit ${encoding} samples, which cannot be read. ${CONVERT}`);
  }
  const channelMask = extensible ? view.getUint32(20, littleEndian) : undefined;
  return { channels, sampleRate, encoding, bytesPerSample, channelMask, validBits: (extensible && word(18)) || bits };
}

/** A recorder that writes to a pipe, or is killed, leaves 0 or nearly 2 or 4 GiB where the size belongs. */
function isPlaceholder(source: ByteSource, { offset, size }: Chunk): boolean {
  if (size === 0) return !(startsChunk(source, offset) && isWholeChunk(source, offset));
  if (size === UNKNOWN_SIZE) return true;
  return offset + size > source.size && [2 ** 31, 2 ** 32].some((limit) => size <= limit && size >= limit - 2 ** 17);
}

function isWholeChunk(source: ByteSource, offset: number): boolean {
  return offset + 8 <= source.size && offset + 8 + source.read(offset + 4, 4).readUInt32LE() <= source.size;
}

/** Reads a RIFF, RIFX, RF64 or BW64 header. Anything that it cannot use gets an InputError. */
export function parseWavHeader(source: ByteSource): WavHeader {
  const start = source.read(0, 12).toString('latin1');
  if (source.size === 0) throw refusal(source, 'is empty. Copy or record it again.');
  if (!/^(RIFF|RIFX|RF64|BW64)(.{4}WAVE|.{0,7})$/s.test(start)) throw refusal(source, `is not a WAV file. ${CONVERT}`);
  const bigEndian = start.startsWith('RIFX');
  const chunks = findChunks(source, !bigEndian);
  const [formatChunk, data, longSizes] = ['fmt ', 'data', 'ds64'].map((name) => chunks.get(name));
  if (!formatChunk || !data) {
    const lacking = formatChunk ? 'data' : 'format';
    throw refusal(source, `is truncated or damaged: it has no WAV ${lacking} chunk. Copy or record it again.`);
  }
  const format = parseFormat(source, formatChunk, !bigEndian);
  const stride = format.channels * format.bytesPerSample;
  const present = source.size - data.offset;
  const longSize = longSizes && data.size === UNKNOWN_SIZE ? viewOf(source, longSizes.offset + 8, 8) : undefined;
  const stated = Number(longSize?.getBigInt64(0, true) ?? 0);
  const size = stated > 0 ? stated : isPlaceholder(source, data) ? present : data.size;
  const length = Math.floor(size / stride);
  if (length * stride > present) {
    const seconds = (bytes: number): string => (bytes / stride / format.sampleRate).toFixed(3);
    throw refusal(
      source,
      `is truncated: its header promises ${size} bytes of samples (${seconds(size)} s), but only ${present} ` +
        `(${seconds(present)} s) are there. Copy it again, or keep what is there: ffmpeg -i INPUT -c copy OUTPUT.wav`,
    );
  }
  if (length === 0) throw refusal(source, 'holds no samples. Record it again.');
  return { ...format, bigEndian, dataOffset: data.offset, length };
}
