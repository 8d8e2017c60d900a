import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { messageOf } from '../../errors.js';
import { type ArrayState, decodeState } from './format.js';
import { isWorthKeeping, modelName, surplusOf } from './resume.js';

const CURRENT = 'state.json';
const PREVIOUS = 'state.previous.json';
/** What an atomic write leaves when the process is killed. */
const LEFTOVER = /^state\.json\.\d+$/;
/** Release 0.1.0 named them `.other-model`. */
const SHELVED = /^state\.(?!previous\.json$)\w+\.json$|\.json\.other-model$/;
const CANNOT_SYNC = ['EISDIR', 'EPERM', 'EINVAL', 'ENOTSUP'];

/** Where one array's state and history lie. */
export function arrayDirectory(stateDirectory: string, arrayId: string): string {
  return join(stateDirectory, encodeURIComponent(arrayId).replace(/^\./, '%2E'));
}

/** One array's states on disk: the latest, the one before in case that is damaged, and a shelf of other models'. */
export class StateFile {
  constructor(private readonly directory: string) {}

  /**
   * Every good state, of any model. If the latest is of another model it is shelved, and a damaged file is renamed, so
   * that no later write replaces either. Both are reported.
   */
  async read(fingerprint: string, report: (problem: string) => void): Promise<ArrayState[]> {
    const names = await readdir(this.directory).catch(() => []);
    await this.remove(names.filter((name) => LEFTOVER.test(name)));
    const shelf = new Map<string, ArrayState>();
    for (const name of names.filter((each) => SHELVED.test(each))) {
      const state = await this.readOne(name, report);
      if (state) shelf.set(name, state);
    }
    const current = await this.readOne(CURRENT, report);
    const latest = current ?? (await this.readOne(PREVIOUS, report));
    const found = [...shelf.values(), ...(latest ? [latest] : [])];

    if (latest && latest.fingerprint !== fingerprint && isWorthKeeping(latest)) {
      // Left behind, the older one could be shelved over it at the next start.
      if (current) await this.remove([PREVIOUS]);
      const [path, name] = [
        join(this.directory, current ? CURRENT : PREVIOUS),
        `state.${modelName(latest.fingerprint)}.json`,
      ];
      const outcome = await setAside(path, join(this.directory, name));
      report(`${path} is from another geometry or model, and is not applied until that model returns. ${outcome}`);
      shelf.set(name, latest);
    }
    const surplus = surplusOf(shelf.values(), fingerprint);
    await this.remove([...shelf].flatMap(([name, state]) => (surplus.includes(state) ? name : [])));
    return found;
  }

  /** At every instant, one of the two files holds the last state that was written in full. */
  async write(text: string): Promise<void> {
    const current = join(this.directory, CURRENT);
    if (await mkdir(this.directory, { recursive: true })) await syncDirectory(dirname(this.directory));
    await rename(current, join(this.directory, PREVIOUS)).catch((error) => isAbsent(error) || Promise.reject(error));
    await writeFileAtomic(current, text);
    await syncDirectory(this.directory);
  }

  private async readOne(name: string, report: (problem: string) => void): Promise<ArrayState | undefined> {
    const path = join(this.directory, name);
    try {
      return decodeState(await readFile(path, 'utf8'));
    } catch (error) {
      if (!isAbsent(error))
        report(`${path} is damaged: ${messageOf(error)}. ${await setAside(path, `${path}.damaged`)}`);
      return undefined;
    }
  }

  private async remove(names: readonly string[]): Promise<void> {
    for (const name of names) await rm(join(this.directory, name), { force: true }).catch(() => {});
  }
}

/** A rename outlasts a power cut only once its directory is on disk. Windows and some file systems have no way to ask. */
async function syncDirectory(directory: string): Promise<void> {
  try {
    const handle = await open(directory, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!CANNOT_SYNC.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

async function setAside(path: string, aside: string): Promise<string> {
  return rename(path, aside)
    .then(() => syncDirectory(dirname(aside)))
    .then(
      () => `It is kept as ${aside}.`,
      (error) => `It cannot be moved aside (${messageOf(error)}).`,
    );
}

export function isAbsent(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}
