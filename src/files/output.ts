import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:fs';
import { access, type FileHandle, open, realpath, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../errors.js';
import { removeAtExit } from './bytes/leftovers.js';
import { fileError } from './bytes/source.js';

/** Refuses an output that cannot be written, or that is one of the inputs under any name. Call it before long work. */
export async function checkOutput(path: string, inputs: readonly string[]): Promise<void> {
  const existing = await stat(path, { bigint: true }).catch(() => undefined);
  if (existing && !existing.isFile()) throw new InputError(`${path} is not a regular file. Name a file to write.`);
  for (const input of existing ? inputs : []) {
    const other = await stat(input, { bigint: true }).catch(() => undefined);
    if (other?.dev === existing?.dev && other?.ino === existing?.ino) {
      throw new InputError(`Writing ${path} would overwrite the input ${input}. Choose another name for the output.`);
    }
  }
  // The slash makes this fail for a file, too.
  await access(`${dirname(path)}/`, constants.W_OK).catch((error) => Promise.reject(fileError(dirname(path), error)));
}

/**
 * Writes a file whole or not at all: `write` fills a temporary file, which then takes the output's place.
 * An error, an interrupt or an exit on the way removes it, and leaves any earlier output as it was.
 */
export async function writeOutput<Result>(
  path: string,
  inputs: readonly string[],
  write: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  await checkOutput(path, inputs);
  const target = await realpath(path).catch(() => path);
  const mode = (await stat(target).catch(() => undefined))?.mode;
  const temporary = join(dirname(target), `.gainlock-${randomBytes(6).toString('hex')}.partial`);
  const fail = (error: unknown): Promise<never> => Promise.reject(fileError(path, error));
  const removeTemporary = removeAtExit(temporary);
  try {
    const file = await open(temporary, 'wx', mode).catch(fail);
    const result = await write(file)
      .then((written) => file.sync().then(() => written))
      .finally(() => file.close());
    await rename(temporary, target).catch(fail);
    return result;
  } finally {
    removeTemporary();
  }
}

/** Waits while the reader is behind, so that memory does not grow. */
export async function writeStdout(data: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(data)) await once(process.stdout, 'drain');
}
