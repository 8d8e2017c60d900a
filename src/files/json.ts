import { InputError } from '../errors.js';
import { quote } from './text.js';

/** Where the text stops being JSON. Not every Node release's own error says. */
async function flawIn(text: string): Promise<number | undefined> {
  const { visit } = await import('jsonc-parser');
  let flaw: number | undefined;
  const onError = (_code: unknown, offset: number): never => {
    flaw = offset;
    throw new Error('The first flaw is enough');
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // Either that, or nesting too deep to follow.
  }
  return flaw;
}

/** `text` starts on line `firstLine` of the file. */
export async function parseJson(name: string, text: string, firstLine = 1): Promise<unknown> {
  try {
    return JSON.parse(text);
  } catch {
    const flaw = await flawIn(text);
    if (flaw === undefined) throw new InputError(`${name} is not valid JSON. Save it again.`);
    const line = firstLine + countLines(text.slice(0, flaw));
    const [found] = text.slice(flaw, flaw + 100).split(/[\r\n]/);
    const isCutOff = flaw + found.length >= text.trimEnd().length && !/[}\]]\s*$/.test(found);
    throw new InputError(
      isCutOff
        ? `${name}, line ${line}: the JSON stops before its end, so the file may be truncated. Save it again.`
        : `${name}, line ${line}: this is not valid JSON at ${quote(found)}. Check the commas, brackets and quotation marks there and just before.`,
    );
  }
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}
