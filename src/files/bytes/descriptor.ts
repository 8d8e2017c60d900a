import { closeSync, openSync } from 'node:fs';

const HELD_MS = 100;

let held: { readonly file: object; readonly descriptor: number; readonly timer: NodeJS.Timeout } | undefined;

function release(): void {
  if (!held) return;
  const { descriptor, timer } = held;
  held = undefined;
  clearTimeout(timer);
  closeSync(descriptor);
}

/**
 * For one synchronous read. Opening costs more than reading a batch, so the last file stays open for a moment: no
 * caller need close anything, and any number of files take one descriptor.
 */
export function descriptorOf(file: { readonly path: string }): number {
  if (held?.file !== file) {
    release();
    held = { file, descriptor: openSync(file.path, 'r'), timer: setTimeout(release, HELD_MS).unref() };
  }
  return held.descriptor;
}
