import { Composer, type CST, type Document, isScalar, Lexer, Parser, visit } from 'yaml';
import { InputError, messageOf } from '../errors.js';
import { plainText } from '../files/tables/numbers.js';
import { quote, readText, type Warn } from '../files/text.js';

const MAX_CHARACTERS = 2 ** 21;
const MAX_DEPTH = 32;

interface Flaw {
  readonly offset: number;
  readonly problem: string;
}

/** A whole number too large to be exact stays decimal text, which is how sequence numbers are given. */
function exactNumbers(_key: unknown, value: unknown): unknown {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** Text copied from a web page has no-break spaces, and typographic signs and quotation marks. */
function retyped(text: string): string {
  return text
    .replaceAll('\u00a0', ' ')
    .replace(/\u2212(?=[\d.])/g, '-')
    .replace(/(?<=[:,[] ?)[“‘]([^\n"'“”‘’]*)[”’]/g, "'$1'");
}

/** Left alone, the parser spends gigabytes on a file of opening brackets. */
function* shallowTokens(text: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH) throw new Error(`It is nested over ${MAX_DEPTH} levels deep`);
  }
  yield* parser.end();
}

/** The library's own search takes quadratic time. */
function repeatedKey(document: Document): Flaw | undefined {
  let flaw: Flaw | undefined;
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const key of items.map((item) => item.key).filter(isScalar)) {
        if (seen.has(key.value))
          flaw ??= {
            offset: key.range?.[0] ?? 0,
            problem: `The key ${quote(String(key.value))} comes twice. Keep one`,
          };
        seen.add(key.value);
      }
    },
  });
  return flaw;
}

/** A library's message, without the text that it cites after a colon. */
function causeOf(message: string): string {
  return plainText(message.replace(/: .*/s, '')).slice(0, 100);
}

function flawOf(document: Document.Parsed, second?: Document.Parsed): Flaw | undefined {
  const [error] = document.errors;
  if (error) {
    const mend =
      error.code === 'TAB_AS_INDENT' ? 'Indent with spaces' : 'Check its indentation, brackets and quotation marks';
    return { offset: error.pos[0], problem: `${causeOf(error.message)}. ${mend}` };
  }
  const hasSecond = second?.contents && !(isScalar(second.contents) && second.contents.value === null);
  return hasSecond
    ? { offset: second.range[0], problem: 'A second document starts here. Remove the ---' }
    : repeatedKey(document);
}

/** Errors give the line but never its text, which may hold a secret. */
export function parseYaml(text: string, source: string): unknown {
  const plain = retyped(text);
  const composer = new Composer({ intAsBigInt: true, merge: true, uniqueKeys: false, logLevel: 'error' });
  let flaw: Flaw | undefined;
  try {
    const [document, second] = composer.compose(shallowTokens(plain), true, plain.length);
    flaw = flawOf(document, second);
    if (!flaw) return document.toJS({ reviver: exactNumbers });
  } catch (error) {
    throw new InputError(`${source} is not valid YAML. ${causeOf(messageOf(error))}.`);
  }
  const line = plain.slice(0, flaw.offset).split('\n').length;
  throw new InputError(`${source}: line ${line} is not valid YAML. ${flaw.problem}.`);
}

export async function readYaml(path: string, warn?: Warn): Promise<unknown> {
  return parseYaml(await readText(path, warn, MAX_CHARACTERS), path);
}
