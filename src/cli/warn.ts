import type { Warn } from '../files/text.js';

/** Prints each warning to standard error, once however often it comes. */
export function createWarn(): Warn {
  const seen = new Set<string>();
  return (message) => {
    if (seen.has(message)) return;
    seen.add(message);
    // On a terminal, a line of progress may be in the way.
    process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}warning: ${message}\n`);
  };
}
