import { InputError } from '../../errors.js';
import type { Warn } from '../text.js';
import { decodeSamples, type SampleCoding } from './codec.js';

export interface SampleFormat {
  readonly channels: number;
  readonly sampleRate: number;
  readonly complex: boolean;
  /** How the samples were stored, and so how to store them again. */
  readonly coding: SampleCoding;
  /** The loudspeaker assignment of an extensible WAV header. */
  readonly channelMask?: number;
}

/** Samples of every channel in time, from files, FIFOs or standard input. */
export interface SampleSource extends SampleFormat {
  readonly holds: 'samples';
  /** For messages. */
  readonly name: string;
  /** What the samples came in: an audio file with a header, bare bytes, or an array of numbers. */
  readonly wrapping: 'audio' | 'raw' | 'array';
  /** The radio frequency of complex samples, where it is known. */
  readonly centreHz?: number;
  /** Samples in each channel, where that is known ahead. */
  readonly length?: number;
  /** A number whose magnitude is from this level up to 1, which is full scale, has clipped. */
  readonly clipLevel?: number;
  /** Whether `blocks` can be called again, which it cannot for a pipe. */
  readonly repeatable: boolean;
  /**
   * The samples from the start, as soon as they arrive: channels interleaved, and if complex re, im for each.
   * A block has every channel of one or more samples, and is the caller's to keep.
   */
  blocks(): AsyncGenerator<Float32Array>;
}

/** The bytes of one sample of every channel. */
export function strideOf({ channels, complex, coding }: Omit<SampleFormat, 'sampleRate'>): number {
  return channels * (complex ? 2 : 1) * coding.bytes;
}

/** Decodes bytes that come in pieces of any size. */
export async function* decodeStream(
  name: string,
  chunks: AsyncIterable<Buffer>,
  format: Omit<SampleFormat, 'sampleRate'>,
  warn?: Warn,
): AsyncGenerator<Float32Array> {
  const stride = strideOf(format);
  let rest: Buffer = Buffer.alloc(0);
  let isEmpty = true;
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const whole = bytes.length - (bytes.length % stride);
    rest = bytes.subarray(whole);
    if (whole === 0) continue;
    isEmpty = false;
    yield decodeSamples(bytes.subarray(0, whole), format.coding);
  }
  if (isEmpty) throw new InputError(`${name} holds no samples. Record it again.`);
  if (rest.length > 0) {
    warn?.(
      `${name} ends with ${rest.length} bytes that do not fill a sample of ${format.channels} channels, and were left out. Unless it was cut off, check the format and the channel count.`,
    );
  }
}
