import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { InputError, messageOf } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { removeAtExit } from './leftovers.js';
import { type FileBytes, openFile } from './source.js';

let spooledBytes = 0;

/** Refuses what would take this process's temporary files past their limit. */
export function checkRoom(name: string, bytes: number): void {
  if (spooledBytes + bytes <= LIMITS.unpackedBytes) return;
  throw new InputError(
    `${name} is over the limit of ${LIMITS.unpackedBytes / 2 ** 30} GiB for data that must be unpacked to a temporary file. Save it as a file, uncompressed.`,
  );
}

/** Copies a stream to a temporary file, for readers that must seek. The file lasts until the process ends. */
export async function spool(name: string, chunks: AsyncIterable<Buffer>): Promise<FileBytes> {
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      checkRoom(name, chunk.length);
      spooledBytes += chunk.length;
      yield chunk;
    }
  }
  try {
    const folder = await mkdtemp(join(tmpdir(), 'gainlock-'));
    removeAtExit(folder);
    // Readers of text cite the path.
    const path = join(
      folder,
      basename(name)
        .replace(/[^\w -]/g, '_')
        .slice(0, 60),
    );
    await writeFile(path, counted());
    return await openFile(path, name);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new Error(`Cannot copy ${name} to ${tmpdir()}: ${messageOf(error)}. Set TMPDIR to a folder with room.`);
  }
}
