import { resolve } from 'node:path';
import { z } from 'zod';

// zod hands no context to a transform, so the folder is set for the length of one synchronous parse.
let baseDirectory = '.';

/** A path in a config. It comes out absolute. Give it a default with `prefault`, which is resolved too. */
export const filePath = z
  .string()
  .min(1)
  .regex(/^\P{Cc}*$/u, 'must not hold control characters. Put a path with backslashes in single quotes')
  .transform((path) => resolve(baseDirectory, path));

/** Runs a parse in which every `filePath` is relative to `directory`. */
export function withBaseDirectory<Result>(directory: string, parse: () => Result): Result {
  baseDirectory = directory;
  try {
    return parse();
  } finally {
    baseDirectory = '.';
  }
}
