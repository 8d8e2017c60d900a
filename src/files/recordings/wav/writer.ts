import type { FileHandle } from 'node:fs/promises';
import { bitsOf, encodeSamples } from '../../samples/codec.js';
import type { SampleFormat } from '../../samples/source.js';
import { codingOf, FORMAT_EXTENSIBLE, FORMAT_FLOAT, FORMAT_PCM, UNKNOWN_SIZE, type WavFormat } from './header.js';

/** What follows the format code in an extensible header's GUID. */
const GUID_TAIL = Buffer.from('000000001000800000aa00389b71', 'hex');

function littleEndian(bytes: 2 | 4 | 8, ...values: number[]): Buffer {
  return Buffer.concat(
    values.map((value) => {
      const buffer = Buffer.alloc(8);
      buffer.writeBigUInt64LE(BigInt(value));
      return buffer.subarray(0, bytes);
    }),
  );
}

function chunk(name: string, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(name), littleEndian(4, body.length), body]);
}

function formatChunk({ channels, sampleRate, encoding, bytesPerSample, channelMask }: WavFormat): Buffer {
  const code = encoding === 'pcm' ? FORMAT_PCM : FORMAT_FLOAT;
  const [stride, bits] = [channels * bytesPerSample, 8 * bytesPerSample];
  const layout = [
    littleEndian(2, channels),
    littleEndian(4, sampleRate, Math.min(sampleRate * stride, UNKNOWN_SIZE)),
    littleEndian(2, stride, bits),
  ];
  if (channelMask === undefined) {
    return chunk('fmt ', littleEndian(2, code), ...layout, Buffer.alloc(encoding === 'pcm' ? 0 : 2));
  }
  const extension = [littleEndian(2, 22, bits), littleEndian(4, channelMask), littleEndian(2, code), GUID_TAIL];
  return chunk('fmt ', littleEndian(2, FORMAT_EXTENSIBLE), ...layout, ...extension);
}

/** The standard WAV format that holds these samples. Rounding to 8 bits a second time would double their noise. */
export function wavFormatFor({ channels, sampleRate, coding, channelMask }: SampleFormat): WavFormat {
  const encoding = coding.type === 'float' ? 'float' : 'pcm';
  const bytesPerSample = Math.max(2, Math.ceil(bitsOf(coding) / 8));
  return { channels, sampleRate: Math.max(1, Math.round(sampleRate)), encoding, bytesPerSample, channelMask };
}

/**
 * Everything before the samples: RIFF, or RF64 where the sizes need more than 32 bits. With no length it is the header
 * of a stream. With `keepRoom` it has one size whatever the length, so that it can be written again at the end.
 */
export function wavHeaderBytes(format: WavFormat, length?: number, keepRoom = false): Buffer {
  const samples = length ?? 0;
  const dataSize = samples * format.channels * format.bytesPerSample;
  const chunks = [formatChunk(format)];
  if (format.encoding === 'float') chunks.push(chunk('fact', littleEndian(4, Math.min(samples, UNKNOWN_SIZE))));
  const shortSize = 12 + Buffer.concat(chunks).length + dataSize + (dataSize % 2);
  const longSizes = [littleEndian(8, shortSize + 36, dataSize, samples), littleEndian(4, 0)];
  const long = shortSize + 36 >= UNKNOWN_SIZE;
  if (long || keepRoom) chunks.unshift(long ? chunk('ds64', ...longSizes) : chunk('JUNK', Buffer.alloc(28)));
  const sizeField = (size: number): Buffer => littleEndian(4, long || length === undefined ? UNKNOWN_SIZE : size);
  const start = [Buffer.from(long ? 'RF64' : 'RIFF'), sizeField(shortSize + (keepRoom ? 36 : 0)), Buffer.from('WAVE')];
  return Buffer.concat([...start, ...chunks, Buffer.from('data'), sizeField(dataSize)]);
}

/**
 * Writes interleaved samples to a new file. PCM clips at full scale, which is 1. `length` is the samples a channel
 * that are expected, if that is known; the header states those that came.
 */
export async function writeWav(
  file: FileHandle,
  format: WavFormat,
  length: number | undefined,
  blocks: AsyncIterable<Float32Array> | Iterable<Float32Array>,
): Promise<void> {
  const keepRoom = length === undefined || wavHeaderBytes(format, length).includes('ds64');
  await file.writeFile(wavHeaderBytes(format, length, keepRoom));
  let numbers = 0;
  for await (const block of blocks) {
    await file.writeFile(encodeSamples(block, codingOf(format)));
    numbers += block.length;
  }
  await file.writeFile(new Uint8Array((numbers * format.bytesPerSample) % 2));
  const header = wavHeaderBytes(format, numbers / format.channels, keepRoom);
  await file.write(header, 0, header.length, 0);
}
