import { FLACDecoder } from '@wasm-audio-decoders/flac';
import CodecParser, { type CodecFrame } from 'codec-parser';
import { type ByteSource, readLatin1 } from '../bytes/source.js';
import { clipLevelOf, type SampleCoding } from '../samples/codec.js';
import type { SampleSource } from '../samples/source.js';
import { CONVERT, refusal, viewOf } from './pcm/chunks.js';

const MAX_METADATA_BLOCKS = 4096;
const ID3_TAG_BYTES = 128;

interface StreamInfo {
  readonly channels: number;
  readonly sampleRate: number;
  readonly bits: number;
  /** An encoder that writes to a pipe may not know it. */
  readonly length?: number;
  /** Where the frames start. */
  readonly start: number;
}

function damaged(source: ByteSource, where: string): Error {
  return refusal(
    source,
    `is a truncated or damaged FLAC file: ${where}. Copy it again, or keep what is there: flac -d -F INPUT`,
  );
}

async function readStreamInfo(source: ByteSource): Promise<StreamInfo> {
  if ((await readLatin1(source, 0, 4)) !== 'fLaC') throw refusal(source, `is not a FLAC file. ${CONVERT}`);
  const packed = (await viewOf(source, 18, 8)).getBigUint64(0);
  const field = (lowest: bigint, bits: number): number => Number(BigInt.asUintN(bits, packed >> lowest));
  const info = { sampleRate: field(44n, 20), channels: field(41n, 3) + 1, bits: field(36n, 5) + 1 };
  if (info.bits > 24)
    throw refusal(source, `is ${info.bits}-bit FLAC, but only up to 24 bits can be read. Convert it: flac -d INPUT`);
  for (let block = 0, start = 4; block < MAX_METADATA_BLOCKS && info.sampleRate > 0; block++) {
    const head = (await viewOf(source, start, 4)).getInt32(0);
    start += 4 + (head & 0xffffff);
    if (head < 0) return { ...info, length: field(0n, 36) || undefined, start };
  }
  throw damaged(source, 'its header makes no sense');
}

/** Frame by frame, since a few bytes of silence can stand for megabytes. */
async function* framesOf(source: ByteSource, start: number): AsyncGenerator<CodecFrame> {
  const tagAt = Math.max(0, (source.size ?? 0) - ID3_TAG_BYTES);
  const end = tagAt > start && (await readLatin1(source, tagAt, 3)) === 'TAG' ? tagAt : undefined;
  const parser = new CodecParser<CodecFrame>('audio/flac', { enableFrameCRC32: false });
  let unread = 0;
  function* counted(frames: Iterator<CodecFrame>): Generator<CodecFrame> {
    for (let next = frames.next(); !next.done; next = frames.next()) {
      unread -= next.value.data.length;
      yield next.value;
    }
  }
  for await (const chunk of source.stream(start, end)) {
    unread += chunk.length;
    yield* counted(parser.parseChunk(chunk));
  }
  yield* counted(parser.flush());
  // The parser passes over a frame whose checksum is wrong, and says nothing.
  if (unread > 0) throw damaged(source, `${unread} bytes could not be decoded`);
}

async function* decode(
  source: ByteSource,
  { channels, bits, length, start }: StreamInfo,
): AsyncGenerator<Float32Array> {
  // Give it only whole frames, and never free it: any call that gives no samples corrupts its heap.
  const decoder = new FLACDecoder();
  await decoder.ready;
  // The decoder puts full scale at the largest positive code, one step short of where a WAV file has it.
  const fullScale = 2 ** (bits - 1);
  let done = 0;
  for await (const frame of framesOf(source, start)) {
    // A frame at an unusual rate or depth leaves those to the file's header, which the decoder cannot be given.
    const standsAlone = frame.header.sampleRate > 0 && frame.header.bitDepth === bits;
    const audio = standsAlone ? await decoder.decodeFrames([frame.data]).catch(() => undefined) : undefined;
    if (audio?.errors.length !== 0 || audio.channelData.length !== channels || audio.samplesDecoded !== frame.samples)
      throw refusal(source, `has a FLAC frame at sample ${done} that cannot be decoded here. ${CONVERT}`);
    const block = new Float32Array(frame.samples * channels);
    audio.channelData.forEach((values, channel) => {
      for (let t = 0; t < values.length; t++)
        block[t * channels + channel] = Math.round(values[t] * (fullScale - 1)) / fullScale;
    });
    done += frame.samples;
    yield block;
  }
  if (done < (length ?? 1)) throw damaged(source, `it ends after ${done} samples`);
}

export async function openFlac(source: ByteSource): Promise<SampleSource> {
  const info = await readStreamInfo(source);
  const { channels, sampleRate, bits, length } = info;
  const coding: SampleCoding = { type: 'signed', bytes: Math.ceil(bits / 8) };
  return {
    ...{ holds: 'samples', wrapping: 'audio', name: source.name, channels, sampleRate, complex: false, coding },
    length: source.size === undefined ? undefined : length,
    clipLevel: clipLevelOf(coding, false, bits),
    repeatable: source.size !== undefined,
    blocks: () => decode(source, info),
  };
}
