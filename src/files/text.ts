import { type FileHandle, open, stat } from 'node:fs/promises';
import { InputError, messageOf } from '../errors.js';

/** Receives what a reader had to assume or leave out. */
export type Warn = (message: string) => void;

const CHUNK_BYTES = 2 ** 18;
const MAX_TEXT_CHARACTERS = 2 ** 22;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder. Check the path',
  ENOTDIR: 'part of the path is not a folder. Check the path',
  EACCES: 'permission denied',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'the name is too long',
  EROFS: 'the file system is read-only',
};

/** A file system error in plain words. Those that the user can mend become an InputError. */
export function fileError(path: string, error: unknown): Error {
  if (error instanceof InputError) return error;
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''];
  return cause ? new InputError(`${path}: ${cause}.`) : new Error(`${path}: ${messageOf(error)}`, { cause: error });
}

/** A file's own text, made safe and short enough for a message. */
export function quote(text: string): string {
  return `"${(text.length > 40 ? `${text.slice(0, 40)}…` : text).replace(/[\p{Cc}\p{Cf}]/gu, '?')}"`;
}

/** Opens a regular file that has something in it. */
export async function openInput(path: string): Promise<{ file: FileHandle; size: number }> {
  try {
    const status = await stat(path);
    if (!status.isFile())
      throw new InputError(`${path} is a ${status.isDirectory() ? 'folder' : 'device or pipe'}. Name a file.`);
    if (status.size === 0) throw new InputError(`${path} is empty. Save or copy it again.`);
    return { file: await open(path), size: status.size };
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Up to `length` bytes from `position` on. */
export async function readBytes(path: string, length: number, position = 0): Promise<Buffer> {
  const { file, size } = await openInput(path);
  try {
    const buffer = Buffer.alloc(Math.max(0, Math.min(length, size - position)));
    return buffer.subarray(0, (await file.read(buffer, 0, buffer.length, position)).bytesRead);
  } finally {
    await file.close();
  }
}

/** UTF-16 shows in its byte-order mark, or else in the zero half of every ASCII character. */
function wideEncoding(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  const start = head.subarray(0, 256);
  const zeros = (parity: number): number => start.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  if (zeros(1) > start.length / 3 && zeros(0) === 0) return 'utf-16le';
  return zeros(0) > start.length / 3 && zeros(1) === 0 ? 'utf-16be' : undefined;
}

function refuseBinary(path: string, head: Buffer): void {
  const magic = head.toString('latin1', 0, 4);
  if (magic === 'PK\x03\x04' || magic === '\xd0\xcf\x11\xe0') {
    throw new InputError(`${path} is a workbook or an archive. Save the sheet as CSV, or one array with numpy.save.`);
  }
  if (magic === '\xff\xfe\0\0' || magic === '\0\0\xfe\xff')
    throw new InputError(`${path} is UTF-32. Save it as UTF-8.`);
  const controls = head.subarray(0, 1024).filter((byte) => byte > 0 && byte < 9).length;
  if (controls > 4 && !wideEncoding(head))
    throw new InputError(`${path} is not a text file, nor any format that is read here.`);
}

/** UTF-8 where a run of non-ASCII bytes is valid as such, so that one stray byte spoils nothing else. */
function decodeMixed(bytes: Buffer, onLegacy: () => void): string {
  const text = bytes.toString('utf8');
  if (!text.includes('\ufffd')) return text;
  onLegacy();
  const legacy = new TextDecoder('windows-1252');
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
    const runBytes = Buffer.from(run, 'latin1');
    const decoded = runBytes.toString('utf8');
    // Streaming avoids a shortcut in some Node releases that reads this code page as Latin-1.
    return decoded.includes('\ufffd') ? legacy.decode(runBytes, { stream: true }) : decoded;
  });
}

/** The file's text piece by piece, from UTF-8, UTF-16 or Windows-1252, with no byte-order mark. */
export async function* textChunks(path: string, warn?: Warn): AsyncGenerator<string> {
  const { file, size } = await openInput(path);
  const onLegacy = (): void =>
    warn?.(`${path} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.`);
  try {
    const buffer = Buffer.alloc(Math.min(size, CHUNK_BYTES));
    let wide: TextDecoder | undefined;
    for (let position = 0; position < size; ) {
      let chunk = buffer.subarray(0, (await file.read(buffer, 0, buffer.length, position)).bytesRead);
      if (chunk.length === 0) return;
      if (position === 0) {
        refuseBinary(path, chunk);
        const encoding = wideEncoding(chunk);
        wide = encoding && new TextDecoder(encoding);
      }
      // End on an ASCII byte, so that no character is cut in two.
      if (position + chunk.length < size)
        chunk = chunk.subarray(0, chunk.findLastIndex((byte) => byte < 0x80) + 1 || undefined);
      const text = wide ? wide.decode(chunk, { stream: true }) : decodeMixed(chunk, onLegacy);
      yield position === 0 ? text.replace(/^\ufeff+/, '') : text;
      position += chunk.length;
    }
  } finally {
    await file.close();
  }
}

/** A whole text file, without the code fence that comes along when it is copied from a web page. */
export async function readText(path: string, warn?: Warn, maxCharacters = MAX_TEXT_CHARACTERS): Promise<string> {
  let text = '';
  for await (const chunk of textChunks(path, warn)) {
    text += chunk;
    if (text.length > maxCharacters) {
      throw new InputError(
        `${path} is over the limit of ${maxCharacters / 2 ** 20} MB for this kind of file. Is it the right one?`,
      );
    }
  }
  return text.replace(/\r\n?/g, '\n').replace(/^```\w*[ \t]*$/gm, '');
}

/** The start of a text file, enough to tell its format. */
export async function textHead(path: string): Promise<string> {
  for await (const chunk of textChunks(path)) return chunk;
  return '';
}
