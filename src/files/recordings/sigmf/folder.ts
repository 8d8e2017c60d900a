import { stat } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { InputError } from '../../../errors.js';
import { checkEntryCount } from '../../arrays/shape.js';
import { type FileBytes, openFile, type StoredBytes, sliceOf } from '../../bytes/source.js';
import { quote } from '../../text.js';

const BLOCK_BYTES = 512;
const MAX_EXTENSION_BYTES = 2 ** 16;

/** Where the files of a SigMF recording lie: on disk, or in an archive. */
export interface Folder {
  /** The collection, or else the metadata file, to start from. */
  readonly entry: string;
  /** The paths on disk that have been opened. */
  readonly files: readonly string[];
  open(name: string): Promise<StoredBytes>;
}

export function folderOnDisk(path: string): Folder {
  const files: string[] = [];
  return {
    entry: basename(path).replace(/(?<=\.sigmf-)data$/i, 'meta'),
    files,
    async open(name) {
      const [beside, nested] = [name, join(name.replace(/\.sigmf-\w+$/, ''), name)].map((to) =>
        join(dirname(path), to),
      );
      // An unpacked archive has a folder for each recording.
      const found = (await stat(nested).catch(() => undefined)) ? nested : beside;
      files.push(found);
      return openFile(found);
    },
  };
}

/** Steps from header to header, so that the samples are neither read nor copied. */
async function listMembers(archive: FileBytes): Promise<Map<string, StoredBytes>> {
  const [{ Header }, { Pax }] = await Promise.all([import('tar/header'), import('tar/pax')]);
  const damaged = new InputError(`${archive.name} is not a whole SigMF archive, which is a tar file. Copy it again.`);
  const members = new Map<string, StoredBytes>();
  let extension: { path?: string; size?: number } = {};
  for (let position = 0, count = 1; position < archive.size; count++) {
    checkEntryCount(archive.name, count);
    const block = await archive.read(position, BLOCK_BYTES);
    let header: InstanceType<typeof Header>;
    try {
      header = new Header(block);
    } catch {
      throw damaged;
    }
    if (header.nullBlock) break;
    const { path = header.path, size = header.size ?? 0 } = extension;
    if (!header.cksumValid || !Number.isSafeInteger(size)) throw damaged;
    const body = sliceOf(
      archive,
      `${archive.name}: ${quote(posix.basename(String(path)))}`,
      position + BLOCK_BYTES,
      size,
    );
    const text = async (): Promise<string> => (await body.read(0, MAX_EXTENSION_BYTES)).toString();
    if (header.type === 'File') members.set(String(path), body);
    if (header.type === 'ExtendedHeader') extension = Pax.parse(await text());
    else extension = header.type === 'NextFileHasLongPath' ? { path: (await text()).split('\0')[0] } : {};
    position += BLOCK_BYTES * (1 + Math.ceil(size / BLOCK_BYTES));
  }
  return members;
}

/** `variable` picks one of several recordings that no collection joins. */
export async function folderInArchive(archive: FileBytes, variable?: string): Promise<Folder> {
  const members = [...(await listMembers(archive))]
    .map(([path, bytes]) => ({ name: posix.basename(path), bytes }))
    .filter(({ name }) => !name.startsWith('._'));
  const baseOf = (name: string): string => name.replace(/\.sigmf-\w+$/, '');
  const all = members.map(({ name }) => name).filter((name) => /\.sigmf-(?:meta|collection)$/.test(name));
  if (all.length === 0) throw new InputError(`${archive.name} holds no .sigmf-meta file. Unpack it with tar xf.`);
  const named = all.filter((name) => variable === undefined || baseOf(name) === variable);
  const collections = named.filter((name) => name.endsWith('collection'));
  const entries = collections.length > 0 ? collections : named;
  if (entries.length !== 1) {
    throw new InputError(
      `${archive.name} holds ${all.slice(0, 12).map(baseOf).map(quote).join(', ')}. Pick one with --variable; or if they are channels, unpack it with tar xf and name them in order.`,
    );
  }
  return {
    entry: entries[0],
    files: [archive.path],
    async open(name) {
      const found = members.filter((member) => member.name === name);
      if (found.length === 1) return found[0].bytes;
      throw new InputError(
        `${archive.name} has ${found.length} files named ${quote(name)}, but needs one. Pack it again.`,
      );
    },
  };
}
