import { InputError } from '../../errors.js';
import { countLines } from '../json.js';
import { parseNumber } from '../tables/numbers.js';
import { quote } from '../text.js';

const MAX_DEPTH = 32;
/** Spaces, a comment, a string, a word or number, or any other character. */
const TOKEN = /\s+|(?:#|\/\/).*|\/\*[\s\S]*?(?:\*\/|$)|"(?:[^"\\\n]|\\.)*"?|[\w.+*-]+|[\s\S]/g;
const CLOSERS: Readonly<Record<string, string>> = { '{': '}', '(': ')', '[': ']' };

export type Setting = number | string | Setting[] | Map<string, Setting>;

/** The syntax of libconfig, which ODAS uses: groups in braces, lists in brackets. Names come out in lower case. */
export function parseLibconfig(path: string, text: string): Setting {
  const tokens = [...text.matchAll(TOKEN)].filter(([token]) => !/^(?:\s|#|\/[/*])/.test(token));
  let at = 0;
  const peek = (): string => tokens[at]?.[0] ?? '';
  function refuse(expected: string): never {
    const line = 1 + countLines(text.slice(0, tokens[at]?.index));
    throw new InputError(
      `${path}, line ${line}: ${expected} should come here, not ${peek() ? quote(peek()) : 'the end of the file'}. Check the brackets and commas.`,
    );
  }
  function take(pattern: RegExp): string | undefined {
    return pattern.test(peek()) ? tokens[at++][0] : undefined;
  }

  function group(closer: string, depth: number): Setting {
    const settings = new Map<string, Setting>();
    while (peek() !== closer) {
      if (settings.has(peek().toLowerCase())) refuse('a name that is not yet used');
      const name = take(/^[a-z*]/i) ?? refuse(closer ? `a name or ${closer}` : 'a name');
      if (!take(/^[=:]$/)) refuse('= or :');
      settings.set(name.toLowerCase(), value(depth));
      take(/^[;,]$/);
    }
    return settings;
  }
  function list(closer: string, depth: number): Setting {
    const items: Setting[] = [];
    while (peek() !== closer) {
      items.push(value(depth));
      if (!take(/^,$/) && peek() !== closer) refuse(`a comma or ${closer}`);
    }
    return items;
  }
  function value(depth: number): Setting {
    if (depth > MAX_DEPTH) refuse('a value that is nested less deeply');
    const opener = take(/^[{([]$/);
    if (opener) {
      const inner = (opener === '{' ? group : list)(CLOSERS[opener], depth + 1);
      at++;
      return inner;
    }
    const word = take(/^["\w.+-]/) ?? refuse('a value');
    // Strings side by side are one string.
    while (word.startsWith('"') && take(/^"/));
    return parseNumber(word) ?? word;
  }
  return group('', 0);
}
