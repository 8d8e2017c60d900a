import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, realpath, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '../../errors.js';
import type { Logger } from '../../logging.js';

const SOCKET_NAME = /^_lock-[0-9a-f]{8}$/;
/** A socket's path may have 103 bytes on macOS, and its name takes 15. */
const LONGEST_DIRECTORY_BYTES = 88;
const NOT_A_DIRECTORY = ['ENOTDIR', 'EEXIST'];
const MEND = 'Set state.directory or --state-directory to another one.';

export type Unlock = () => Promise<void>;

/**
 * Claims a state directory, or throws an InputError if another daemon has it.
 *
 * The claim is a listening socket in the directory. The kernel closes it when the process dies, so there is no stale
 * time to wait out and no process id to mistake. Each daemon listens before it tries the others' sockets, so of two that
 * start together at least one sees the other.
 */
export async function lockDirectory(directory: string, logger: Logger): Promise<Unlock> {
  const server = createServer((socket) => socket.destroy()).unref();
  const name = `_lock-${randomBytes(4).toString('hex')}`;
  const unlock = async (): Promise<void> => {
    server.close();
    await rm(join(directory, name), { force: true }).catch(() => {});
  };
  let isOurs: boolean;
  try {
    await mkdir(directory, { recursive: true });
    isOurs =
      process.platform === 'win32'
        ? await claimPipe(server, directory)
        : await withShortPath(directory, (path) => claimSocket(server, path, name));
  } catch (error) {
    if (NOT_A_DIRECTORY.includes((error as NodeJS.ErrnoException).code ?? '')) {
      throw new InputError(`The state directory ${directory} cannot be made, as a file is in the way. ${MEND}`);
    }
    // A full or read-only disk, or a file system without sockets, must not stop calibration.
    logger.warn(`cannot lock ${directory}, so a second daemon there would go unnoticed: ${messageOf(error)}`);
    return unlock;
  }
  if (isOurs) return unlock;
  await unlock();
  throw new InputError(`Another gainlock daemon is using the state directory ${directory}. ${MEND}`);
}

async function claimSocket(server: Server, directory: string, name: string): Promise<boolean> {
  await once(server.listen(join(directory, name)), 'listening');
  for (const other of await readdir(directory)) {
    if (other === name || !SOCKET_NAME.test(other)) continue;
    if (await answers(join(directory, other))) return false;
    await rm(join(directory, other), { force: true });
  }
  return true;
}

async function claimPipe(server: Server, directory: string): Promise<boolean> {
  const id = createHash('sha256').update(await realpath(directory));
  return once(server.listen(`\\\\.\\pipe\\gainlock-${id.digest('hex')}`), 'listening').then(
    () => true,
    (error) => (error.code === 'EADDRINUSE' ? false : Promise.reject(error)),
  );
}

function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  return once(socket, 'connect')
    .then(
      () => true,
      (error) => !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(error.code),
    )
    .finally(() => socket.destroy());
}

async function withShortPath<Result>(directory: string, use: (path: string) => Promise<Result>): Promise<Result> {
  if (Buffer.byteLength(directory) <= LONGEST_DIRECTORY_BYTES) return use(directory);
  const folder = await mkdtemp(join(tmpdir(), 'gainlock-'));
  try {
    await symlink(await realpath(directory), join(folder, 's'));
    return await use(join(folder, 's'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
