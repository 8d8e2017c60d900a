import { unitInCell } from '../../tables/remarks.js';
import { type Row, wordsOf } from '../../tables/table.js';

/** Which half of a complex reading a column holds. A lone i is either, which only its partner can show. */
const PARTS = {
  re: /^(?:re|real|r)$/,
  im: /^(?:im|imag|imaginary|q|j)$/,
  i: /^i$/,
  magnitude: /^(?:mag|magnitude|abs|modulus|amp|ampl|amplitude|level)$/,
  phase: /^(?:arg|phase|ph|phi|angle|ang)$/,
};
const POLAR_UNITS = { db: /^db(?:fs|spl|[mvu])?$/, deg: /^(?:deg|degrees?|°)$/, rad: /^(?:rad|radians?)$/ };
const LINEAR_UNIT = /^(?:[kmuμnp]?(?:V|Pa|m\/s2?)|volts?|counts?|lsb)$/i;
/** A unit or a note at the end of a name. A number in brackets is part of the name. */
const REMARK = /(?:[[(][^\d()[\]]*[\])]|[ _][kmuμ]?(?:V|Pa))$/;

export type Part = keyof typeof PARTS;

export interface NamedColumn {
  readonly column: number;
  readonly title: string;
  readonly part?: Part;
  /** db, deg, rad, or a linear unit as it was written. */
  readonly unit?: string;
  /** The words that say which sensor. */
  readonly key: string;
}

export const keyOf = (name: string): string => wordsOf(name).join(' ');

function findIn<Name extends string>(patterns: Record<Name, RegExp>, word = ''): Name | undefined {
  return (Object.keys(patterns) as Name[]).find((name) => patterns[name].test(word));
}

function unitOf(text: string): string | undefined {
  return findIn(POLAR_UNITS, keyOf(text)) ?? (LINEAR_UNIT.test(text) ? text : undefined);
}

/** Whether a cell above the readings gives only a part or a unit, and no sensor's name. */
export function isMarker(cell: string): boolean {
  const text = unitInCell(cell);
  return (
    !text ||
    unitOf(text) !== undefined ||
    wordsOf(text).every((word) => findIn(PARTS, word) ?? findIn(POLAR_UNITS, word))
  );
}

/** `markers` are the column's cells in the other rows above the readings. */
export function describeColumn(
  title: string,
  column: number,
  markers: readonly string[],
  isSensor: boolean,
): NamedColumn {
  const remark = isSensor ? null : REMARK.exec(title);
  let words = wordsOf(title.slice(0, remark?.index));
  const extras = [remark?.[0].replace(/^[ _]/, '') ?? '', ...markers].map(unitInCell);
  const take = <Found>(find: (word: string) => Found | undefined): Found | undefined => {
    const at = isSensor ? undefined : [words.length - 1, 0, ...words.keys()].find((place) => find(words[place]));
    const found = at === undefined ? extras.flatMap(wordsOf).map(find).find(Boolean) : find(words[at]);
    if (at !== undefined) words = words.toSpliced(at, 1);
    return found;
  };
  const unit = take((word) => findIn(POLAR_UNITS, word)) ?? extras.map(unitOf).find(Boolean);
  const implied = unit === 'db' ? 'magnitude' : unit === 'deg' || unit === 'rad' ? 'phase' : undefined;
  // By convention an argument is in radians.
  const isArgument = [...words, ...extras.flatMap(wordsOf)].includes('arg');
  const part = take((word) => findIn(PARTS, word)) ?? implied;
  return { column, title, part, unit: unit ?? (isArgument ? 'arg' : undefined), key: words.join(' ') };
}

/** A name that spans its pair of columns is written over only the first. */
export function titlesOf(header: Row, markers: readonly Row[]): string[] {
  const isMarked = (column: number): boolean => markers.some((row) => unitInCell(row.cells[column]));
  return header.cells.map((name, column) => name || (column > 0 && isMarked(column) ? header.cells[column - 1] : ''));
}
