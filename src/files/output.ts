import { randomBytes } from 'node:crypto';
import { constants, rmSync } from 'node:fs';
import { access, type FileHandle, open, realpath, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../errors.js';
import { fileError } from './text.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** Ends the process as the signal would have, unless the command has its own plan for it. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeUnfinished();
  process.off(signal, onSignal);
  process.kill(process.pid, signal);
}

function listen(method: 'on' | 'off'): void {
  process[method]('exit', removeUnfinished);
  for (const signal of SIGNALS) process[method](signal, onSignal);
}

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
  if (unfinished.size === 0) listen('on');
  unfinished.add(temporary);
  try {
    const file = await open(temporary, 'wx', mode).catch(fail);
    const result = await write(file)
      .then((written) => file.sync().then(() => written))
      .finally(() => file.close());
    await rename(temporary, target).catch(fail);
    return result;
  } finally {
    rmSync(temporary, { force: true });
    unfinished.delete(temporary);
    if (unfinished.size === 0) listen('off');
  }
}
