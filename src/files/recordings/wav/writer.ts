import type { FileHandle } from 'node:fs/promises';
import { FORMAT_EXTENSIBLE, FORMAT_FLOAT, FORMAT_PCM, UNKNOWN_SIZE, type WavFormat } from './header.js';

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
    littleEndian(4, sampleRate, sampleRate * stride),
    littleEndian(2, stride, bits),
  ];
  if (channelMask === undefined) {
    return chunk('fmt ', littleEndian(2, code), ...layout, Buffer.alloc(encoding === 'pcm' ? 0 : 2));
  }
  const extension = [littleEndian(2, 22, bits), littleEndian(4, channelMask), littleEndian(2, code), GUID_TAIL];
  return chunk('fmt ', littleEndian(2, FORMAT_EXTENSIBLE), ...layout, ...extension);
}

/** Everything before the samples: RIFF, or RF64 where the sizes need more than 32 bits. */
export function wavHeaderBytes(format: WavFormat, length: number): Buffer {
  const dataSize = length * format.channels * format.bytesPerSample;
  const chunks = [formatChunk(format)];
  if (format.encoding === 'float') chunks.push(chunk('fact', littleEndian(4, Math.min(length, UNKNOWN_SIZE))));
  const size = 12 + Buffer.concat(chunks).length + dataSize + (dataSize % 2);
  const long = size >= UNKNOWN_SIZE;
  if (long) chunks.unshift(chunk('ds64', littleEndian(8, size + 36, dataSize, length), littleEndian(4, 0)));
  const start = [Buffer.from(long ? 'RF64' : 'RIFF'), littleEndian(4, long ? UNKNOWN_SIZE : size), Buffer.from('WAVE')];
  return Buffer.concat([...start, ...chunks, Buffer.from('data'), littleEndian(4, long ? UNKNOWN_SIZE : dataSize)]);
}

function encode(samples: Float32Array, { encoding, bytesPerSample }: WavFormat): Uint8Array {
  if (encoding === 'float')
    return new Uint8Array((bytesPerSample === 4 ? samples.slice() : new Float64Array(samples)).buffer);
  const bytes = new Uint8Array(samples.length * bytesPerSample);
  const fullScale = 2 ** (8 * bytesPerSample - 1);
  const zero = bytesPerSample === 1 ? 128 : 0;
  for (let i = 0, at = 0; i < samples.length; i++) {
    const value = zero + Math.max(-fullScale, Math.min(fullScale - 1, Math.round(samples[i] * fullScale)));
    for (let byte = 0; byte < bytesPerSample; byte++) bytes[at++] = value >> (8 * byte);
  }
  return bytes;
}

/** Writes `length` interleaved samples a channel from the start of the file. PCM clips at full scale, which is 1. */
export async function writeWav(
  file: FileHandle,
  format: WavFormat,
  length: number,
  blocks: AsyncIterable<Float32Array> | Iterable<Float32Array>,
): Promise<void> {
  let position = 0;
  const append = async (bytes: Uint8Array): Promise<void> => {
    for (let done = 0; done < bytes.length; ) {
      done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    }
    position += bytes.length;
  };
  await append(wavHeaderBytes(format, length));
  for await (const block of blocks) await append(encode(block, format));
  await append(new Uint8Array(position % 2));
}
