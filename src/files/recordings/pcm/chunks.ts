import { InputError } from '../../../errors.js';
import { type ByteSource, readLatin1 } from '../../bytes/source.js';
import type { SampleFormat } from '../../samples/source.js';

const MAX_CHUNKS = 4096;
export const CONVERT = 'Convert it first: ffmpeg -i INPUT -c:a pcm_s24le OUTPUT.wav';

export interface Chunk {
  readonly offset: number;
  readonly size: number;
}

/** What the header of uncompressed audio says. */
export interface PcmHeader extends SampleFormat {
  /** The bits that the converter fills, which may be fewer than a sample's bytes hold. */
  readonly validBits: number;
  readonly data: Chunk;
  /** The size of the samples was stored in 32 bits, and may have overflowed. */
  readonly shortSize: boolean;
  /** The file's own size leaves room for chunks after the samples. */
  readonly chunksFollow: boolean;
}

/** WAV, W64 and AIFF are each one outer chunk, which holds a name and then the other chunks. */
export interface ChunkStyle {
  readonly title: string;
  readonly littleEndian: boolean;
  /** As in W64: names of 16 bytes, and sizes of 8 that count those 24 too. */
  readonly wide: boolean;
  readonly formatName: string;
  readonly dataName: string;
}

export function refusal(source: ByteSource, problem: string): InputError {
  return new InputError(`${source.name} ${problem}`);
}

export async function viewOf(source: ByteSource, position: number, length: number): Promise<DataView> {
  const bytes = await source.read(position, length);
  if (bytes.length < length) throw refusal(source, 'is truncated inside its header. Copy or record it again.');
  return new DataView(bytes.buffer, bytes.byteOffset, length);
}

async function chunkAt(source: ByteSource, position: number, { wide, littleEndian }: ChunkStyle): Promise<Chunk> {
  const length = wide ? 24 : 8;
  const view = await viewOf(source, position, length);
  const size = wide ? Number(view.getBigUint64(16, true)) - length : view.getUint32(4, littleEndian);
  return { offset: position + length, size };
}

/** Reads on only as far as needed to find the format and the samples, so that a pipe need not seek. */
export async function findChunks(
  source: ByteSource,
  style: ChunkStyle,
): Promise<{ format: Chunk; data: Chunk; longSizes?: Chunk; chunksFollow: boolean }> {
  const outer = await chunkAt(source, 0, style);
  const chunks = new Map<string, Chunk>();
  let position = outer.offset + (style.wide ? 16 : 4);
  for (let count = 0; count < MAX_CHUNKS; count++) {
    const name = await readLatin1(source, position, 4);
    if (name.length < 4) break;
    const chunk = await chunkAt(source, position, style);
    if (!chunks.has(name)) chunks.set(name, chunk);
    const [format, data] = [chunks.get(style.formatName), chunks.get(style.dataName)];
    if (format && data) {
      const chunksFollow = outer.offset + outer.size >= data.offset + data.size + 8;
      return { format, data, longSizes: chunks.get('ds64'), chunksFollow };
    }
    position = chunk.offset + Math.max(0, chunk.size);
    if (style.wide) position = 8 * Math.ceil(position / 8);
    // An odd chunk is followed by a pad byte, which some writers leave out.
    else if (chunk.size % 2 === 1 && !/^[!-~][ -~]{3}$/.test(await readLatin1(source, position, 4))) position++;
  }
  const lacking = chunks.has(style.formatName) ? 'data' : 'format';
  throw refusal(source, `is truncated or damaged: it has no ${style.title} ${lacking} chunk. Copy or record it again.`);
}
