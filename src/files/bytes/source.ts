import { readSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { InputError, messageOf } from '../../errors.js';
import { descriptorOf } from './descriptor.js';

export const CHUNK_BYTES = 2 ** 18;

/** The bytes of a file, of part of one, or of a pipe. Nothing needs closing. */
export interface ByteSource {
  /** For messages. */
  readonly name: string;
  /** Unknown for a pipe. */
  readonly size?: number;
  /** Returns fewer bytes than asked for only at the end. A pipe keeps what is read so, which suits only a header. */
  read(position: number, length: number): Promise<Buffer>;
  /** Pieces of up to CHUNK_BYTES, as they become ready. A pipe can be streamed once. */
  stream(start: number, end?: number): AsyncGenerator<Buffer>;
}

/** Bytes that can be read in any order, and again. */
export interface StoredBytes extends ByteSource {
  readonly size: number;
  /** Fills all of `target`, or throws. */
  fill(target: Buffer, position: number): Promise<void>;
}

export interface FileBytes extends StoredBytes {
  readonly path: string;
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder. Check the path',
  ENOTDIR: 'part of the path is not a folder. Check the path',
  EACCES: 'permission denied',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'the name is too long',
  EROFS: 'the file system is read-only',
};

/** A file system error in plain words. Those that the user can mend become an InputError. */
export function fileError(path: string, error: unknown): Error {
  if (error instanceof InputError) return error;
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''];
  return cause ? new InputError(`${path}: ${cause}.`) : new Error(`${path}: ${messageOf(error)}`, { cause: error });
}

export function storedBytes(name: string, size: number, fill: StoredBytes['fill']): StoredBytes {
  async function read(position: number, length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, size - position)));
    if (bytes.length > 0) await fill(bytes, position);
    return bytes;
  }
  async function* stream(start: number, end = size): AsyncGenerator<Buffer> {
    for (let position = start; position < Math.min(end, size); position += CHUNK_BYTES) {
      yield await read(position, Math.min(CHUNK_BYTES, end - position));
      // Lets signals and timers through.
      await setImmediate();
    }
  }
  return { name, size, fill, read, stream };
}

/** Opens a regular file that has something in it. */
export async function openFile(path: string, name = path): Promise<FileBytes> {
  const status = await stat(path).catch((error) => Promise.reject(fileError(name, error)));
  if (!status.isFile())
    throw new InputError(`${name} is a ${status.isDirectory() ? 'folder' : 'device or pipe'}. Name a file.`);
  if (status.size === 0) throw new InputError(`${name} is empty. Save or copy it again.`);
  // A synchronous read from the page cache costs far less than a trip through the thread pool.
  async function fill(target: Buffer, position: number): Promise<void> {
    try {
      if (readSync(descriptorOf(file), target, 0, target.length, position) < target.length)
        throw new InputError(`${name} was truncated while it was being read. Wait until it is complete.`);
    } catch (error) {
      throw fileError(name, error);
    }
  }
  const file = { ...storedBytes(name, status.size, fill), path };
  return file;
}

/** A member of an archive, where it lies. */
export function sliceOf(whole: StoredBytes, name: string, start: number, size: number): StoredBytes {
  if (!(size >= 0 && start + size <= whole.size)) {
    throw new InputError(
      `${whole.name} is truncated: it needs ${start + size} bytes, but has ${whole.size}. Save or copy it again.`,
    );
  }
  return storedBytes(name, size, (target, position) => whole.fill(target, start + position));
}

/** Bytes as the characters of the same codes, which is how signatures are matched. */
export async function readLatin1(source: ByteSource, position: number, length: number): Promise<string> {
  return (await source.read(position, length)).toString('latin1');
}
