import { type ByteSource, readLatin1 } from '../../bytes/source.js';
import { clipLevelOf } from '../../samples/codec.js';
import { decodeStream, type SampleSource, strideOf } from '../../samples/source.js';
import type { Warn } from '../../text.js';
import { parseWavHeader } from '../wav/header.js';
import { parseAiffHeader } from './aiff.js';
import { type PcmHeader, refusal } from './chunks.js';

/** Fewer bytes than this after the samples are padding or a tag. */
const SMALL_TRAILER_BYTES = 2 ** 12;
const TRAILERS = /^(?:LIST|JUNK|id3 |ID3|APET|RIFF|RF64|FORM)/;
/** What recorders write for "as long as it gets": nearly 2 or 4 GiB, or sox's mark in AIFF. */
const PLACEHOLDERS = [2 ** 31, 2 ** 32, 0x7f000000];

/** A recorder that writes to a pipe, or is killed, cannot go back to state the size. */
function isPlaceholder({ data: { size }, shortSize }: PcmHeader): boolean {
  if (size === 0 || size >= 2 ** 62) return true;
  return shortSize && PLACEHOLDERS.some((mark) => size <= mark && size >= mark - 2 ** 17);
}

/** Whether the bytes after the stated end, of which `after` has the first SMALL_TRAILER_BYTES, are samples too. */
function carriesOn({ name }: ByteSource, header: PcmHeader, after: string, warn?: Warn): boolean {
  // Chunks start after up to seven bytes of padding.
  const start = after.slice(0, 12).replace(/^\0{1,7}/, '');
  if (/^(?:RIFF|RF64|FORM)/.test(start)) warn?.(`${name}: a second file follows the first, and was left out.`);
  if (TRAILERS.test(start) || (header.chunksFollow && header.data.size > 0 && /^[\w ]{4}/.test(start))) return false;
  if (isPlaceholder(header)) return true;
  if (after.length < SMALL_TRAILER_BYTES) return false;
  warn?.(`${name} goes on past the length that its header states, and is read to its end.`);
  return true;
}

function truncated(source: ByteSource, header: PcmHeader, present: number): Error {
  const amount = (bytes: number): string => `(${(bytes / strideOf(header) / header.sampleRate).toFixed(3)} s)`;
  const { size } = header.data;
  return refusal(
    source,
    `is truncated: its header promises ${size} bytes of samples ${amount(size)}, but only ${present} ` +
      `${amount(present)} are there. Copy it again, or keep what is there: ffmpeg -i INPUT -c copy OUTPUT.wav`,
  );
}

/** The samples in a file, which has `present` bytes from the first of them on. */
async function lengthInFile(source: ByteSource, header: PcmHeader, present: number, warn?: Warn): Promise<number> {
  const { offset, size: stated } = header.data;
  const stride = strideOf(header);
  if (stated - (stated % stride) > present && !isPlaceholder(header)) throw truncated(source, header, present);
  // Past 4 GiB, sox stores the size modulo 2^32.
  const laps = header.shortSize ? Math.max(0, Math.floor((present - stated) / 2 ** 32)) : 0;
  const size = Math.min(present, stated + laps * 2 ** 32);
  const after = await readLatin1(source, offset + size, SMALL_TRAILER_BYTES);
  const length = Math.floor((carriesOn(source, header, after, warn) ? present : size) / stride);
  if (length === 0) throw refusal(source, 'holds no samples. Record it again.');
  return length;
}

/** The same rules for a pipe, whose end is known only when it comes. A live recorder's bytes are never held back. */
async function* bytesInPipe(source: ByteSource, header: PcmHeader, warn?: Warn): AsyncGenerator<Buffer> {
  let due = isPlaceholder(header) ? Infinity : header.data.size;
  let after = Buffer.alloc(0);
  let hasEnded = false;
  for await (const chunk of source.stream(header.data.offset)) {
    if (hasEnded) continue;
    if (due > 0) yield chunk.subarray(0, Math.min(due, chunk.length));
    if (due < chunk.length) after = Buffer.concat([after, chunk.subarray(due)]);
    due = Math.max(0, due - chunk.length);
    if (due > 0 || after.length < SMALL_TRAILER_BYTES) continue;
    hasEnded = !carriesOn(source, header, after.toString('latin1', 0, SMALL_TRAILER_BYTES), warn);
    if (hasEnded) continue;
    due = Infinity;
    yield after;
  }
  // A recorder that is stopped early has done nothing wrong, and what came cannot be asked for again.
  if (due >= strideOf(header) && due < Infinity)
    warn?.(`${source.name} ended ${due} bytes before its header's length.`);
}

/** The samples under a WAV, W64 or AIFF header. A file's length is checked at once. */
async function openPcm(source: ByteSource, header: PcmHeader, warn?: Warn): Promise<SampleSource> {
  const { name, size } = source;
  const { channels, sampleRate, coding, channelMask, data } = header;
  const length =
    size === undefined ? undefined : await lengthInFile(source, header, Math.max(0, size - data.offset), warn);
  const bytes = (): AsyncIterable<Buffer> =>
    length ? source.stream(data.offset, data.offset + length * strideOf(header)) : bytesInPipe(source, header, warn);
  return {
    ...{ holds: 'samples', wrapping: 'audio', name, channels, sampleRate, complex: false, coding, channelMask, length },
    clipLevel: clipLevelOf(coding, false, header.validBits),
    repeatable: size !== undefined,
    blocks: () => decodeStream(name, bytes(), header, warn),
  };
}

/** W64 too. */
export async function openWav(source: ByteSource, warn?: Warn): Promise<SampleSource> {
  return openPcm(source, await parseWavHeader(source), warn);
}

export async function openAiff(source: ByteSource, warn?: Warn): Promise<SampleSource> {
  return openPcm(source, await parseAiffHeader(source), warn);
}
