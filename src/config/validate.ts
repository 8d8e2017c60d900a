import { distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { InputError } from '../errors.js';
import { quote } from '../files/text.js';

type Issue = z.core.$ZodIssue;
type Path = readonly PropertyKey[];
type Tree = Record<PropertyKey, unknown>;

const MAX_PROBLEMS_SHOWN = 30;
/** Mending a model's type, or making a value a list, brings more keys into view. */
const CONVERSION_ROUNDS = 3;
const BOOLEANS: Readonly<Record<string, boolean>> = {
  true: true,
  yes: true,
  on: true,
  false: false,
  no: false,
  off: false,
};
const KINDS: Readonly<Record<string, string>> = {
  object: 'a group of keys',
  array: 'a list, such as [1, 2]',
  tuple: 'a list, such as [1, 2]',
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  boolean: 'true or false',
};

/** The choice that a mistyped word most likely meant. */
export function nearest(word: string, choices: readonly string[]): string | undefined {
  const plain = (text: string): string =>
    text
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[\s_-]/g, '');
  const typed = plain(word.slice(0, 100));
  const cost = (choice: string): number =>
    Math.min(
      distance(typed, choice),
      typed.length > 2 && (choice.startsWith(typed) || typed.startsWith(choice)) ? 1.5 : Infinity,
    );
  const [best] = choices.toSorted((a, b) => cost(plain(a)) - cost(plain(b)));
  return best !== undefined && cost(plain(best)) <= Math.min(typed.length - 1, Math.max(2, typed.length / 3))
    ? best
    : undefined;
}

/** A sentence that follows an unknown word. */
export function suggest(word: string, choices: readonly string[]): string {
  const meant = nearest(word, choices);
  return meant === undefined ? `Choose from: ${choices.join(', ')}.` : `Did you mean "${meant}"?`;
}

/** One error that lists every problem. */
export function problemsIn(source: string, problems: readonly string[]): InputError {
  if (problems.length === 1) return new InputError(`${source}: ${problems[0]}`);
  const lines = problems.slice(0, MAX_PROBLEMS_SHOWN).map((problem) => `\n  ${problem}`);
  return new InputError(`${source} has ${problems.length} problems:${lines.join('')}`);
}

function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (value as Tree | undefined)?.[key], root);
}

function pathText(path: Path): string {
  const step = (key: PropertyKey): string =>
    typeof key === 'number' ? `[${key}]` : `.${/^[\w-]{1,40}$/.test(String(key)) ? String(key) : quote(String(key))}`;
  return path.map(step).join('').replace(/^\./, '') || 'the top level';
}

/** Values are never repeated, since one may be a secret. The exception is a word that should be one of a few. */
function wording(issue: z.core.$ZodRawIssue): string | undefined {
  const oneOf = (given: unknown, choices: readonly unknown[]): string =>
    typeof given === 'string'
      ? `cannot be ${quote(given)}. ${suggest(given, choices.map(String))}`
      : `must be one of ${choices.join(', ')}`;
  switch (issue.code) {
    case 'unrecognized_keys':
      return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
    case 'invalid_type':
      if (issue.input === undefined) return 'is required';
      return `must be ${KINDS[issue.expected] ?? issue.expected}${issue.input === null ? ', but is empty' : ''}`;
    case 'invalid_value':
      return oneOf(issue.input, issue.values);
    case 'invalid_union':
      return Array.isArray(issue.options)
        ? oneOf(valueAt(issue.input, [String(issue.discriminator)]), issue.options)
        : undefined;
    case 'too_small':
      if (issue.origin === 'array')
        return `must have at least ${issue.minimum} ${issue.minimum === 1 ? 'entry' : 'entries'}`;
      return issue.origin === 'string'
        ? undefined
        : `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`;
    case 'too_big':
      if (issue.origin === 'array') return `must have at most ${issue.maximum} entries`;
      return issue.origin === 'string'
        ? undefined
        : `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`;
    default:
      return undefined;
  }
}

/** Where a value has the shape of one alternative, what is wrong inside that one says more than the union can. */
function flatten(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const fitting = issue.errors.filter((inner) =>
    inner.every(({ code, path }) => path.length > 0 || code === 'unrecognized_keys'),
  );
  if (fitting.length !== 1) return [issue];
  return fitting[0].flatMap((inner) => flatten({ ...inner, path: [...issue.path, ...inner.path] }));
}

function describe(issues: readonly Issue[], root: unknown): string[] {
  const misspelt = new Set<string>();
  const unknownKeys = issues.flatMap((issue) => {
    if (issue.code !== 'unrecognized_keys') return [];
    const known = issue.message.split(' ');
    return issue.keys.map((key) => {
      misspelt.add(pathText([...issue.path, nearest(key, known) ?? '']));
      return `${pathText([...issue.path, key])} is not a known key. ${suggest(key, known)}`;
    });
  });
  const others = issues.flatMap(({ code, path, message }) => {
    const absent = path.length > 0 && valueAt(root, path) === undefined;
    if (code === 'unrecognized_keys' || (absent && misspelt.has(pathText(path)))) return [];
    const text = absent && message.startsWith('must') ? `is required, and ${message}` : message;
    return `${pathText(path)}${/^(?:is|must|cannot) /.test(text) ? '' : ':'} ${text}${/[.?]$/.test(text) ? '' : '.'}`;
  });
  return [...unknownKeys, ...others];
}

/** Variables and quoted values are text whatever they mean, a name such as 7 is a number, and an empty group is null. */
function convert(value: unknown, expected: string): unknown {
  if (value === null && expected === 'object') return {};
  if (typeof value === 'number' && expected === 'string') return String(value);
  if (typeof value === 'number' && expected === 'array') return [value];
  if (typeof value !== 'string' || value.trim() === '') return undefined;
  const word = value.trim().toLowerCase();
  if (expected === 'boolean') return Object.hasOwn(BOOLEANS, word) ? BOOLEANS[word] : undefined;
  if (expected === 'array') return Number.isFinite(Number(word)) ? [Number(word)] : undefined;
  return (expected === 'number' || expected === 'int') && Number.isFinite(Number(word)) ? Number(word) : undefined;
}

/** The choice that a word is, but for its case. */
function recase(value: unknown, choices: readonly unknown[]): unknown {
  if (typeof value !== 'string') return undefined;
  return choices.find((choice) => String(choice).toLowerCase() === value.trim().toLowerCase());
}

function mended(value: unknown, issue: Issue): unknown {
  if (issue.code === 'invalid_type') return convert(value, issue.expected);
  if (issue.code === 'invalid_value') return recase(value, issue.values);
  return 'options' in issue && Array.isArray(issue.options) ? recase(value, issue.options) : undefined;
}

function convertInPlace(root: unknown, issue: Issue): boolean {
  const key = issue.path.at(-1);
  const converted = mended(valueAt(root, issue.path), issue);
  if (key === undefined || converted === undefined) return false;
  return Reflect.set(Object(valueAt(root, issue.path.slice(0, -1))), key, converted);
}

/** Parses, or throws one InputError with every problem, each by its key's path. Converts values in `input` in place. */
export function validate<Schema extends z.ZodType>(schema: Schema, input: unknown, source: string): z.output<Schema> {
  const attempt = (): z.ZodSafeParseResult<z.output<Schema>> =>
    schema.safeParse(input, { error: wording, jitless: true });
  let result = attempt();
  for (let round = 0; round < CONVERSION_ROUNDS; round++) {
    if (!result.error?.issues.flatMap(flatten).filter((issue) => convertInPlace(input, issue)).length) break;
    result = attempt();
  }
  if (result.success) return result.data;
  throw problemsIn(source, describe(result.error.issues.flatMap(flatten), input));
}
