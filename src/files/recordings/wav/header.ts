import type { InputError } from '../../../errors.js';
import { type ByteSource, readLatin1 } from '../../bytes/source.js';
import type { SampleCoding } from '../../samples/codec.js';
import { type Chunk, CONVERT, findChunks, type PcmHeader, refusal, viewOf } from '../pcm/chunks.js';

/** What a written header says. */
export interface WavFormat {
  readonly channels: number;
  readonly sampleRate: number;
  readonly encoding: 'pcm' | 'float';
  readonly bytesPerSample: number;
  /** The loudspeaker assignment. Only an extensible header has one. */
  readonly channelMask?: number;
}

export const FORMAT_PCM = 1;
export const FORMAT_FLOAT = 3;
export const FORMAT_EXTENSIBLE = 0xfffe;
export const UNKNOWN_SIZE = 0xffffffff;
const PROBE_BYTES = 2 ** 12;
const PROBES = 64;

export function codingOf({ encoding, bytesPerSample: bytes }: WavFormat): SampleCoding {
  return { type: encoding === 'float' ? 'float' : bytes === 1 ? 'unsigned' : 'signed', bytes };
}

async function parseFormat(
  source: ByteSource,
  chunk: Chunk,
  littleEndian: boolean,
): Promise<WavFormat & { validBits: number }> {
  const damaged = (what: string): InputError => refusal(source, `has a damaged WAV header: ${what}. Export it again.`);
  if (chunk.size < 16) throw damaged('its format chunk is too short');
  const view = await viewOf(source, chunk.offset, Math.min(chunk.size, 40));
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

/**
 * The standard puts a short sample in the highest bits of its four bytes, and arecord puts it in the lowest, under
 * the same plain header. It is the standard's way if the low bits are never used, and the high ones are more than a sign.
 */
async function fillsHighBits(source: ByteSource, { offset, size }: Chunk, bits: number): Promise<boolean> {
  const step = 4 * Math.floor(((source.size ?? offset) - offset) / (4 * PROBES));
  let usesHigh = false;
  for (let probe = 0; probe < (step > 0 ? PROBES : 1); probe++) {
    const bytes = await source.read(offset + probe * step, Math.min(PROBE_BYTES, (size || Infinity) - probe * step));
    for (let at = 0; at + 4 <= bytes.length; at += 4) {
      const word = bytes.readInt32LE(at);
      if (word << bits !== 0) return false;
      usesHigh ||= word >> bits !== 0 && word >> (bits - 1) !== -1;
    }
    if (size > 0 && (probe + 1) * step >= size) break;
  }
  return usesHigh;
}

/** Reads a RIFF, RIFX, RF64, BW64 or W64 header. Anything that it cannot use gets an InputError. */
export async function parseWavHeader(source: ByteSource): Promise<PcmHeader> {
  const start = await readLatin1(source, 0, 12);
  const wide = start.startsWith('riff');
  if (!wide && !/^(RIFF|RIFX|RF64|BW64)(.{4}WAVE|.{0,7})$/s.test(start))
    throw refusal(source, `is not a WAV file. If it is bare samples, give --format. If it is other audio: ${CONVERT}`);
  const bigEndian = start.startsWith('RIFX');
  const style = { title: 'WAV', littleEndian: !bigEndian, wide, formatName: 'fmt ', dataName: 'data' };
  const { format: formatChunk, data, longSizes, chunksFollow } = await findChunks(source, style);
  if (data.size < 0) throw refusal(source, 'is W64 that was written to a pipe, which garbles it. Pipe WAV instead.');
  const format = await parseFormat(source, formatChunk, !bigEndian);
  const { channels, sampleRate, channelMask, validBits } = format;
  const isPadded = format.encoding === 'pcm' && format.bytesPerSample === 4 && validBits >= 8 && validBits <= 24;
  const inLowBits =
    isPadded && channelMask === undefined && !bigEndian && !(await fillsHighBits(source, data, validBits));
  const longSize =
    longSizes && data.size === UNKNOWN_SIZE
      ? Number((await viewOf(source, longSizes.offset + 8, 8)).getBigInt64(0, true))
      : 0;
  return {
    ...{ channels, sampleRate, channelMask, validBits, complex: false },
    coding: { ...codingOf(format), bigEndian, bits: inLowBits ? validBits : undefined },
    data: longSize > 0 ? { ...data, size: longSize } : data,
    shortSize: !wide && longSize <= 0,
    chunksFollow: chunksFollow || longSize > 0,
  };
}
