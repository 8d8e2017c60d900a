import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { InputError, messageOf } from '../../../errors.js';
import type { SampleFile } from '../types.js';
import { parseWavHeader, type WavHeader } from './header.js';

const BLOCK_BYTES = 1 << 18;

export type WavFile = WavHeader & SampleFile;

/** `bytes` starts its own buffer, so every typed view of it is aligned. */
function decode(bytes: Buffer<ArrayBuffer>, { encoding, bytesPerSample, bigEndian }: WavHeader): Float32Array {
  const count = bytes.length / bytesPerSample;
  if (bigEndian) for (let i = 0; i < bytes.length; i += bytesPerSample) bytes.subarray(i, i + bytesPerSample).reverse();
  if (encoding === 'float') {
    return new Float32Array(new (bytesPerSample === 4 ? Float32Array : Float64Array)(bytes.buffer, 0, count));
  }
  const samples = new Float32Array(count);
  if (bytesPerSample === 1) {
    for (let i = 0; i < count; i++) samples[i] = (bytes[i] - 128) / 128;
  } else if (bytesPerSample === 3) {
    for (let i = 0, at = 0; i < count; i++, at += 3) {
      samples[i] = ((bytes[at] << 8) | (bytes[at + 1] << 16) | (bytes[at + 2] << 24)) * 2 ** -31;
    }
  } else {
    const integers = new (bytesPerSample === 2 ? Int16Array : Int32Array)(bytes.buffer, 0, count);
    const scale = 2 ** (1 - 8 * bytesPerSample);
    for (let i = 0; i < count; i++) samples[i] = integers[i] * scale;
  }
  return samples;
}

async function* readBlocks(path: string, header: WavHeader): AsyncGenerator<Float32Array> {
  const stride = header.channels * header.bytesPerSample;
  const perBlock = Math.ceil(BLOCK_BYTES / stride);
  const buffer = Buffer.allocUnsafeSlow(perBlock * stride);
  const file = await open(path);
  try {
    for (let done = 0; done < header.length; done += perBlock) {
      const size = Math.min(perBlock, header.length - done) * stride;
      const { bytesRead } = await file.read(buffer, 0, size, header.dataOffset + done * stride);
      if (bytesRead < size) throw new InputError(`${path} was truncated while it was being read. Run this again.`);
      yield decode(buffer.subarray(0, size), header);
    }
  } finally {
    await file.close();
  }
}

function readHeader(path: string): WavHeader {
  let descriptor: number | undefined;
  try {
    const file = openSync(path, 'r');
    descriptor = file;
    const status = fstatSync(file);
    if (!status.isFile()) throw new InputError(`${path} is not a regular file. Save the recording as a WAV file.`);
    const read = (position: number, length: number): Buffer => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(file, bytes, 0, length, position));
    };
    return parseWavHeader({ name: path, size: status.size, read });
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`Cannot read ${path}: ${messageOf(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Checks the header and the file's length at once. The samples are streamed, and nothing needs closing. */
export function openWav(path: string): WavFile {
  const header = readHeader(path);
  // Wide and float files often hold 16-bit audio, which clips one 16-bit step below full scale.
  const clipLevel = 1 - 2 ** (1 - Math.max(8, Math.min(header.validBits, 16)));
  return { ...header, clipLevel, blocks: () => readBlocks(path, header) };
}
