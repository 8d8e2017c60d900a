import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packagePath } from '../../src/package-root.js';

export const BIN = packagePath('dist/src/cli/main.js');

/** Runs the built command line to its end. */
export function gainlock(
  args: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv; input?: Uint8Array; encoding?: 'latin1' } = {},
) {
  return new Promise<{ status: number; stdout: string; stderr: string }>((resolve) => {
    const settings = {
      cwd: options.cwd,
      env: { ...process.env, ...options.env },
      maxBuffer: 2 ** 28,
      encoding: options.encoding ?? 'utf8',
    };
    const child = execFile(process.execPath, [BIN, ...args], settings, (error, stdout, stderr) =>
      resolve({ status: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
    // A refusal may come before all of it is read.
    if (options.input) child.stdin.on('error', () => {}).end(options.input);
  });
}

/** A folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'gainlock-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}
