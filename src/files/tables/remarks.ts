import { quote } from '../text.js';
import { isNumeric } from './numbers.js';
import type { Row, Table } from './table.js';

/** Stands where a column has no unit. */
const NO_UNIT = /^(?:|-+|none|n\/?a|units?:?)$/i;
const STATED = /(?:\b(?:in|units?(?: are| is)?)[\s:=]+| \/ ?|[([])(?=([\p{L}°]+)(?![\p{L}/])(\.?\s*(?:[)\],;]|$))?)/giu;
const LAST_WORD = /(?:^|[^\d\s]\s+)([a-z]{2,}|dB)\.?$/;

/** The words that titles and comments offer as units, in lower case: `Positions in mm`, `Units: cm`, `Levels (dB)`. */
export function unitsInTitles(rows: readonly Row[]): string[] {
  return rows.flatMap((row) => {
    const text = row.cells.filter(Boolean).join(' ').slice(0, 1000);
    // Unless it ends the phrase, `in` is not inches.
    const stated = [...text.matchAll(STATED)].filter(([, word, end]) => !/^in$/i.test(word) || end !== undefined);
    const last = LAST_WORD.exec(text)?.[1];
    return [...stated.map(([, word]) => word), ...(last && last !== 'in' ? [last] : [])].map((word) =>
      word.toLowerCase(),
    );
  });
}

/** A cell of a row or column of units, without its brackets. Empty if it gives none. */
export function unitInCell(cell = ''): string {
  const unit = cell
    .replace(/[()[\]]/g, '')
    .replace(/\.$/, '')
    .trim();
  return NO_UNIT.test(unit) ? '' : unit;
}

/** Whether a row has a cell for each column, and holds units and nothing else. */
export function isRowOfUnits(row: Row | undefined, header: Row, isUnit: (word: string) => unknown): boolean {
  const words = row?.cells.length === header.cells.length ? row.cells.map(unitInCell).filter(Boolean) : [];
  return words.length > 0 && words.every(isUnit);
}

/** Names the columns of numbers that are not among those `used`. */
export function warnOfUnread(
  table: Table,
  header: Row,
  rows: readonly Row[],
  used: readonly (number | undefined)[],
  mend: string,
): void {
  const read = new Set(used);
  const unread = [...header.cells.keys()].filter(
    (column) => !read.has(column) && rows.some((row) => isNumeric(row.cells[column] ?? '')),
  );
  if (unread.length === 0) return;
  const names = unread
    .slice(0, 8)
    .map((column) => (header.cells[column] ? quote(header.cells[column]) : `column ${column + 1}`));
  const more = unread.length > 8 ? ` and ${unread.length - 8} more` : '';
  table.warn(header, `the numbers in ${names.join(', ')}${more} are not used. ${mend}`);
}
