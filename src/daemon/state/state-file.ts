import { mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { messageOf } from '../../errors.js';
import { type ArrayState, decodeState } from './format.js';

const CURRENT = 'state.json';
const PREVIOUS = 'state.previous.json';
/** What an atomic write leaves when the process is killed. */
const LEFTOVER = /^state\.json\.\d+$/;

/** Where one array's state and history lie. */
export function arrayDirectory(stateDirectory: string, arrayId: string): string {
  return join(stateDirectory, encodeURIComponent(arrayId).replace(/^\./, '%2E'));
}

/** One array's state on disk: the latest, and the one before in case that is damaged. */
export class StateFile {
  constructor(private readonly directory: string) {}

  /**
   * The newest good state, which may belong to another model. A file that is damaged or of another model is reported
   * and renamed, so that no later write replaces it.
   */
  async read(fingerprint: string, report: (problem: string) => void): Promise<ArrayState | undefined> {
    for (const name of await readdir(this.directory).catch(() => [])) {
      if (LEFTOVER.test(name)) await rm(join(this.directory, name), { force: true }).catch(() => {});
    }
    let newest: ArrayState | undefined;
    for (const path of [CURRENT, PREVIOUS].map((name) => join(this.directory, name))) {
      try {
        const state = decodeState(await readFile(path, 'utf8'));
        if (state.fingerprint === fingerprint) return state;
        newest ??= state;
        report(`${path} is from another geometry or model, and is not applied. ${await setAside(path, 'other-model')}`);
      } catch (error) {
        if (isAbsent(error)) continue;
        report(`${path} is damaged: ${messageOf(error)}. ${await setAside(path, 'damaged')}`);
      }
    }
    return newest;
  }

  /** At every instant, one of the two files holds the last state that was written in full. */
  async write(text: string): Promise<void> {
    const current = join(this.directory, CURRENT);
    await mkdir(this.directory, { recursive: true });
    await rename(current, join(this.directory, PREVIOUS)).catch((error) => isAbsent(error) || Promise.reject(error));
    await writeFileAtomic(current, text);
  }
}

async function setAside(path: string, label: string): Promise<string> {
  const aside = `${path}.${label}`;
  return rename(path, aside).then(
    () => `It is kept as ${aside}.`,
    (error) => `It cannot be moved aside (${messageOf(error)}).`,
  );
}

export function isAbsent(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}
