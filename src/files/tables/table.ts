import { pipeline, Readable } from 'node:stream';
import { CsvError, type Info, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { InputError } from '../../errors.js';
import { quote, textChunks, textHead, type Warn } from '../text.js';
import { type DecimalMark, doubtfulMark, isNumeric, parseNumber, plainText, provenMark, splitUnit } from './numbers.js';

/** In order of preference. A space stands for any run of spaces. */
const SEPARATORS = ['\t', ';', '|', ',', ' '];
const SAMPLE_LINES = 60;
const MAX_ROW_CHARACTERS = 2 ** 22;
/** On average, in a table that is held whole. */
const CHARACTERS_PER_ROW = 500;
const SUMMARY_LABEL = /^(?:(?:grand |sub)?totals?|sum|mean|average):?$/i;

export interface Row {
  readonly line: number;
  /** Trimmed and in plain characters. */
  readonly cells: readonly string[];
  /** The row began with #, which its first cell has lost. NumPy writes headers so. */
  readonly comment: boolean;
}

/** A CSV or TSV file in any common dialect. */
export interface Table {
  /** Streams every row that has something in it. */
  rows(): AsyncGenerator<Row>;
  /** Undefined if the text is not a number. Throws if it could be either of two. */
  number(text: string, row: Row): number | undefined;
  error(row: Row, problem: string): InputError;
  warn(row: Row, assumption: string): void;
}

function csvOptions(separator: string): Options {
  return {
    delimiter: separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    skip_empty_lines: true,
    max_record_size: MAX_ROW_CHARACTERS,
  };
}

function cellsOf(record: readonly string[], separator: string): string[] {
  const cells = record.map(plainText);
  if (separator !== ' ') return cells;
  // A unit in brackets belongs to the name before it.
  const isUnit = (cell = ''): boolean => /^[([]\p{L}+[)\]]$/u.test(cell);
  const filled = cells.filter(Boolean);
  if (filled.every(isUnit)) return filled;
  return filled.flatMap((cell, i) => (isUnit(cell) ? [] : isUnit(filled[i + 1]) ? `${cell} ${filled[i + 1]}` : cell));
}

/** The separator that leaves the most numbers and the fewest other scraps, with the cells that it gives. */
function sniff(head: string, commentMark: RegExp): { separator: string; cells: string[] } {
  const lines = head.split(/[\r\n]+/, SAMPLE_LINES).filter((line) => /\p{Nd}/u.test(line) && !commentMark.test(line));
  const sample = lines.join('\n');
  const declared = /^"?sep=(.)/i.exec(head)?.[1];
  const candidates = declared ? [declared] : SEPARATORS.filter((separator) => sample.includes(separator));
  let best = { separator: declared ?? ',', cells: [] as string[], score: -Infinity };
  for (const separator of candidates) {
    const records: string[][] = parseAll(sample, { ...csvOptions(separator), skip_records_with_error: true });
    const cells = records.flatMap((record) => cellsOf(record, separator)).filter(Boolean);
    const isClean = (cell: string): boolean => isNumeric(cell) && !cell.endsWith(',');
    const score = cells.filter(isClean).length + records.filter((record) => record.length > 1).length;
    const penalty = separator === ' ' ? cells.filter((cell) => /[,;|]/.test(cell) && !isClean(cell)).length : 0;
    const tabbed = separator === ' ' && lines.every((line) => line.trim().includes('\t'));
    if (score - penalty > best.score && !tabbed) best = { separator, cells, score: score - penalty };
  }
  return best;
}

/** The parser's own limit counts only what is inside the cells, so it lets a row of endless separators through. */
async function* boundedChunks(path: string, warn?: Warn): AsyncGenerator<string> {
  let unbroken = 0;
  for await (const chunk of textChunks(path, warn)) {
    unbroken = /[\r\n]/.test(chunk) ? 0 : unbroken + chunk.length;
    if (unbroken > MAX_ROW_CHARACTERS)
      throw new InputError(`${path} has a row over 4 MB long. Is it transposed, or not a table?`);
    yield chunk;
  }
}

async function* readRows(path: string, separator: string, commentMark: RegExp, warn?: Warn): AsyncGenerator<Row> {
  const parser = parse({ ...csvOptions(separator), info: true });
  // An error at either end reaches the loop below through the parser.
  pipeline(Readable.from(boundedChunks(path, warn), { highWaterMark: 1 }), parser, () => {});
  try {
    for await (const { record, info } of parser as AsyncIterable<{ record: string[]; info: Info }>) {
      const comment = commentMark.test(record[0]);
      if (comment) record[0] = record[0].slice(1);
      const cells = cellsOf(record, separator);
      const first = cells.find(Boolean);
      if (first === undefined || /^(?:```|sep=)/i.test(first)) continue;
      if (SUMMARY_LABEL.test(first))
        warn?.(`${path}, line ${info.lines}: the row ${quote(first)} was left out as a summary.`);
      else yield { line: info.lines, cells, comment };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const problem =
      error.code === 'CSV_MAX_RECORD_SIZE'
        ? 'a row is over 4 MB long, or a quotation mark is never closed'
        : 'a quotation mark is misplaced or never closed';
    throw new InputError(`${path}, line ${error.lines}: ${problem}. Mend it, or save the file again as CSV.`);
  }
}

/** Learns the file's separator and decimal mark from its first lines. */
export async function openTable(path: string, warn?: Warn): Promise<Table> {
  const head = await textHead(path);
  // #N/A is a spreadsheet's error, and #1 is a name if no row of numbers starts otherwise.
  const commentMark = /^(?!#).*\d/m.test(head) ? /^#(?!N\/A|[A-Z/0]+[!?])/ : /^#(?!\d)/;
  const { separator, cells } = sniff(head, commentMark);
  const marks = new Set(cells.map((cell) => provenMark(splitUnit(cell).amount)));
  const isDecimal = (mark: DecimalMark): boolean =>
    mark === '.' ? !marks.has(',') : !marks.has('.') && (marks.has(',') || separator === ';');
  const error = (row: Row, problem: string): InputError => new InputError(`${path}, line ${row.line}: ${problem}`);
  return {
    rows: () => readRows(path, separator, commentMark, warn),
    error,
    warn: (row, assumption) => warn?.(`${path}, line ${row.line}: ${assumption}`),
    number(text, row) {
      const mark = doubtfulMark(text);
      if (!mark || isDecimal(mark)) return parseNumber(text);
      throw error(
        row,
        `${quote(text)} could mean ${text.replace(mark, '.')} or ${text.replace(mark, '')}. Write every number with a decimal point and no thousands separator.`,
      );
    },
  };
}

/** Every row of a small table. `tooLong` is the message for one larger than `limit` rows would be. */
export async function allRows(table: Table, limit: number, tooLong: string): Promise<Row[]> {
  const rows: Row[] = [];
  let characters = 0;
  for await (const row of table.rows()) {
    characters += row.cells.reduce((sum, cell) => sum + cell.length + 1, 0);
    if (rows.push(row) > limit || characters > limit * CHARACTERS_PER_ROW) throw table.error(row, tooLong);
  }
  return rows;
}

/** The lower-case words and numbers of a column's name: `posX (mm)` gives pos, x, mm. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return spaced.replace(/\bd b\b/, 'db').match(/[\p{L}°]+|\d+/gu) ?? [];
}

/** How many cells there are up to the last that is filled. */
export function widthOf(row: Row): number {
  return row.cells.findLastIndex(Boolean) + 1;
}
