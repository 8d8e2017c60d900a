import { isUtf8 } from 'node:buffer';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../errors.js';
import { CHUNK_BYTES, openFile, type StoredBytes } from './bytes/source.js';
import { declaredDecoder, detectDecoder, type LegacyDecoder } from './encoding.js';
import { refuseNonText } from './known-formats.js';

/** Receives what a reader had to assume or leave out. */
export type Warn = (message: string) => void;

const MAX_TEXT_CHARACTERS = 2 ** 22;

/** A file's own text, made safe and short enough for a message. */
export function quote(text: string): string {
  return `"${(text.length > 40 ? `${text.slice(0, 40)}…` : text).replace(/[\p{Cc}\p{Cf}]/gu, '?')}"`;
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

/** Text has few of the control characters that numbers stored as bytes are full of. */
export function looksBinary(head: Buffer): boolean {
  const controls = head.subarray(0, 1024).filter((byte) => byte > 0 && byte < 9).length;
  return controls > 4 && !wideEncoding(head);
}

async function checkText(file: StoredBytes, head: Buffer): Promise<void> {
  await refuseNonText(file);
  const mark = head.toString('latin1', 0, 4);
  if (mark === '\xff\xfe\0\0' || mark === '\0\0\xfe\xff')
    throw new InputError(`${file.name} is UTF-32. Save it as UTF-8.`);
  if (looksBinary(head)) throw new InputError(`${file.name} is not a text file, nor any format that is read here.`);
}

/** The file's text piece by piece, from UTF-8, UTF-16 or a legacy code page, with no byte-order mark. */
export async function* textChunks(input: string | StoredBytes, warn?: Warn): AsyncGenerator<string> {
  const file = typeof input === 'string' ? await openFile(input) : input;
  let wide: TextDecoder | undefined;
  let declared: LegacyDecoder | undefined;
  let legacy: LegacyDecoder | undefined;
  for (let position = 0; position < file.size; ) {
    let chunk = await file.read(position, CHUNK_BYTES);
    if (position === 0) {
      await checkText(file, chunk);
      const encoding = wideEncoding(chunk);
      wide = encoding && new TextDecoder(encoding);
      declared = declaredDecoder(chunk);
    }
    // End on an ASCII byte, so that no character is cut in two.
    if (position + chunk.length < file.size)
      chunk = chunk.subarray(0, chunk.findLastIndex((byte) => byte < 0x80) + 1 || undefined);
    if (!wide && !legacy && !isUtf8(chunk)) {
      legacy = declared ?? (await detectDecoder(chunk));
      if (!declared)
        warn?.(`${file.name} is not UTF-8, so it was read as ${legacy.name}. If names look wrong, save it as UTF-8.`);
    }
    const text = wide?.decode(chunk, { stream: true }) ?? legacy?.decode(chunk) ?? chunk.toString();
    yield position === 0 ? text.replace(/^\ufeff+/, '') : text;
    position += chunk.length;
    // Lets signals and timers through.
    await setImmediate();
  }
}

/** A whole text file, without the code fence that comes along when it is copied from a web page. */
export async function readText(
  input: string | StoredBytes,
  warn?: Warn,
  maxCharacters = MAX_TEXT_CHARACTERS,
): Promise<string> {
  let text = '';
  for await (const chunk of textChunks(input, warn)) {
    text += chunk;
    if (text.length > maxCharacters) {
      throw new InputError(
        `${typeof input === 'string' ? input : input.name} is over the limit of ${maxCharacters / 2 ** 20} MB for this kind of file. Is it the right one?`,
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
