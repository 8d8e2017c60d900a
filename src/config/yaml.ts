import { LineCounter, parseDocument } from 'yaml';
import { InputError, messageOf } from '../errors.js';
import { plainText } from '../files/numbers.js';
import { readText, type Warn } from '../files/text.js';
import { problemsIn } from './validate.js';

const MAX_CHARACTERS = 2 ** 22;

/** A whole number too large to be exact stays decimal text, which is how sequence numbers are given. */
function exactNumbers(_key: unknown, value: unknown): unknown {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** Errors give the line but never its text, which may hold a secret. */
export function parseYaml(text: string, source: string): unknown {
  const lineCounter = new LineCounter();
  // Text copied from a web page has no-break spaces, and typographic signs and quotation marks.
  const plain = text
    .replaceAll('\u00a0', ' ')
    .replace(/\u2212(?=[\d.])/g, '-')
    .replace(/(?<=[:,[] ?)[“‘]([^\n"'“”‘’]*)[”’]/g, "'$1'");
  try {
    const document = parseDocument(plain, {
      intAsBigInt: true,
      merge: true,
      prettyErrors: false,
      logLevel: 'error',
      lineCounter,
    });
    if (document.errors.length === 0) return document.toJS({ reviver: exactNumbers });
    const [{ code, message, pos }] = document.errors;
    const mend =
      code === 'TAB_AS_INDENT' ? 'Indent with spaces' : 'Check its indentation, brackets and quotation marks';
    const cause = plainText(message.replace(/: .*/s, '')).slice(0, 100);
    throw problemsIn(source, [`line ${lineCounter.linePos(pos[0]).line} is not valid YAML. ${cause}. ${mend}.`]);
  } catch (error) {
    throw error instanceof InputError
      ? error
      : problemsIn(source, [`this is not valid YAML. ${plainText(messageOf(error).replace(/: .*/s, ''))}.`]);
  }
}

export async function readYaml(path: string, warn?: Warn): Promise<unknown> {
  return parseYaml(await readText(path, warn, MAX_CHARACTERS), path);
}
