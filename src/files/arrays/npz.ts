import yauzl, { type Entry } from 'yauzl';
import { InputError } from '../../errors.js';
import { inflated } from '../bytes/inflate.js';
import { type FileBytes, type StoredBytes, sliceOf } from '../bytes/source.js';
import { NotNumbersError } from '../npy/header.js';
import { npyArray, readWholeHeader } from '../npy/saves.js';
import { quote } from '../text.js';
import { checkEntryCount } from './shape.js';
import type { Container, NamedArray } from './types.js';

const [STORED, DEFLATED] = [0, 8];

async function listMembers(file: FileBytes): Promise<{ entry: Entry; start: number }[]> {
  let zip: yauzl.ZipFile | undefined;
  try {
    zip = await yauzl.openPromise(file.path, { autoClose: false });
    checkEntryCount(file.name, zip.entryCount);
    const members: { entry: Entry; start: number }[] = [];
    for await (const entry of zip.eachEntry())
      members.push({ entry, start: (await zip.readLocalFileHeaderPromise(entry, { minimal: true })).fileDataStart });
    return members;
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${file.name} is not a whole .npz archive: it is truncated or damaged. Save or copy it again.`,
    );
  } finally {
    zip?.close();
  }
}

async function openMember(file: FileBytes, entry: Entry, start: number): Promise<StoredBytes> {
  const packed = sliceOf(file, `${file.name}: ${quote(entry.fileName)}`, start, entry.compressedSize);
  if (entry.isEncrypted() || ![STORED, DEFLATED].includes(entry.compressionMethod))
    throw new InputError(`${packed.name} is encrypted, or packed in an unusual way. Save it with numpy.savez.`);
  return entry.compressionMethod === STORED ? packed : inflated(packed, () => entry.uncompressedSize, entry.crc32);
}

/** What numpy.savez and numpy.savez_compressed write: a zip archive of .npy files. */
export async function openNpz(file: FileBytes): Promise<Container> {
  const members = (await listMembers(file)).filter(({ entry }) => /^(?!__MACOSX\/).*\.npy$/.test(entry.fileName));
  if (members.length === 0) {
    throw new InputError(
      `${file.name} is a workbook, or an archive with no .npy file in it. Save the sheet as CSV, or unpack the archive.`,
    );
  }
  const arrays: NamedArray[] = [];
  const others: string[] = [];
  for (const { entry, start } of members) {
    const name = entry.fileName.slice(0, -'.npy'.length);
    const member = await openMember(file, entry, start);
    try {
      arrays.push(npyArray(member, await readWholeHeader(member), name));
    } catch (error) {
      if (!(error instanceof NotNumbersError)) throw error;
      others.push(name);
    }
  }
  return { arrays, others };
}
