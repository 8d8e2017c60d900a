import { pipeline, Readable } from 'node:stream';
import { crc32, createInflate, createInflateRaw } from 'node:zlib';
import { InputError } from '../../errors.js';
import { type StoredBytes, storedBytes } from './source.js';
import { checkRoom, spool } from './spool.js';

/** Enough for an array's header, so that listing a container unpacks little. */
const HEAD_BYTES = 2 ** 12;

function damaged({ name }: StoredBytes): InputError {
  return new InputError(`${name} has truncated or damaged compressed data. Save or copy the file again.`);
}

/** A zip member comes with a checksum; a zlib stream holds its own. */
async function* inflate(packed: StoredBytes, zipCrc?: number): AsyncGenerator<Buffer> {
  const inflater = (zipCrc === undefined ? createInflate : createInflateRaw)({ chunkSize: 2 ** 16 });
  // An error at either end reaches the loop below through the inflater.
  pipeline(Readable.from(packed.stream(0), { highWaterMark: 1 }), inflater, () => {});
  let crc = 0;
  try {
    for await (const chunk of inflater) {
      if (zipCrc !== undefined) crc = crc32(chunk, crc);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof InputError ? error : damaged(packed);
  }
  if (crc !== (zipCrc ?? 0)) throw damaged(packed);
}

async function headOf(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of chunks) {
    head = Buffer.concat([head, chunk]);
    if (head.length > HEAD_BYTES) break;
  }
  return Buffer.from(head.subarray(0, HEAD_BYTES));
}

/**
 * Deflated bytes, as they were. Reading past their first few unpacks them all to a temporary file.
 * `sizeOf` says how many there should be, from those first few.
 */
export async function inflated(
  packed: StoredBytes,
  sizeOf: (head: Buffer) => number,
  zipCrc?: number,
): Promise<StoredBytes> {
  const head = await headOf(inflate(packed, zipCrc));
  const size = sizeOf(head);
  async function* exactly(): AsyncGenerator<Buffer> {
    checkRoom(packed.name, size);
    let count = 0;
    for await (const chunk of inflate(packed, zipCrc)) {
      count += chunk.length;
      if (count > size) break;
      yield chunk;
    }
    if (count !== size) throw damaged(packed);
  }
  let whole: Promise<StoredBytes> | undefined;
  return storedBytes(packed.name, size, async (target, position) => {
    if (position + target.length <= head.length) {
      head.copy(target, 0, position);
      return;
    }
    whole ??= spool(packed.name, exactly());
    await (await whole).fill(target, position);
  });
}
