import { InputError, messageOf } from '../errors.js';
import { decodeSamples, encodeSamples } from '../files/samples/codec.js';
import { RAW_FORMATS } from '../files/samples/raw-formats.js';
import { gainlock } from './generated/gainlock.js';
import { fromLong, toLong } from './uint64.js';

/** In the order of the proto's enum, which starts at 1. */
export const WIRE_FORMATS = ['s16le', 's24le', 's32le', 'f32le', 'cu8', 'cs16le', 'cf32le'] as const;

export type WireFormat = (typeof WIRE_FORMATS)[number];

/** Consecutive samples of an array's sensors. */
export interface SampleRun {
  readonly firstSample: bigint;
  /** Channels interleaved, and if complex re, im for each. Full scale is 1, and NaN is a missing sample. */
  readonly samples: Float32Array;
  /** Changes whenever the sample clock starts again. */
  readonly run: number;
}

/** Consecutive raw samples from one node. */
export interface SampleBlock extends SampleRun {
  /** Zero-based. Empty means every sensor, in order. */
  readonly sensors: readonly number[];
  readonly format: WireFormat;
  /** When the first sample was taken; 0 if unknown. */
  readonly timeUnixNano: bigint;
}

export function encodeSampleBlock(block: Pick<SampleBlock, 'samples' | 'format'> & Partial<SampleBlock>): Uint8Array {
  return gainlock.v1.SampleBlock.encode({
    firstSample: toLong(block.firstSample ?? 0n),
    sensors: [...(block.sensors ?? [])],
    data: encodeSamples(block.samples, RAW_FORMATS[block.format].coding),
    format: WIRE_FORMATS.indexOf(block.format) + 1,
    run: block.run,
    timeUnixNano: toLong(block.timeUnixNano ?? 0n),
  }).finish();
}

function parse(bytes: Uint8Array): ReturnType<typeof gainlock.v1.SampleBlock.decode> {
  try {
    return gainlock.v1.SampleBlock.decode(bytes);
  } catch (error) {
    throw new InputError(`The payload is not a SampleBlock (${messageOf(error)}). Encode it with gainlock.proto.`);
  }
}

/** Throws an InputError unless the bytes are a block of whole samples, for an array of so many sensors. */
export function decodeSampleBlock(bytes: Uint8Array, arraySensors: number): SampleBlock {
  const message = parse(bytes);
  const { data, sensors, run } = message;
  const format: WireFormat | undefined = WIRE_FORMATS[message.format - 1];
  if (!format) throw new InputError(`The block's format is ${message.format}. Set it to one of SampleFormat, 1 to 7.`);
  const { coding, complex } = RAW_FORMATS[format];
  const columns = sensors.length || arraySensors;
  if (data.length === 0) throw new InputError('The block has no samples.');
  if (data.length % (columns * coding.bytes * (complex ? 2 : 1)) !== 0) {
    throw new InputError(
      `${data.length} bytes are not whole ${format} samples of ${columns} sensors. Check the block's format and sensors.`,
    );
  }
  const [firstSample, timeUnixNano] = [message.firstSample, message.timeUnixNano].map(fromLong);
  return { firstSample, sensors, samples: decodeSamples(data, coding), format, run, timeUnixNano };
}
