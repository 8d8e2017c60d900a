import { stripVTControlCharacters } from 'node:util';

export type DecimalMark = '.' | ',';

const UNSIGNED = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const PLAIN = new RegExp(`^[+-]?${UNSIGNED}$`, 'i');
const GROUPED = /^([+-]?[1-9]\d{0,2}(?:([ '’.,])\d{3})(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;
/** 1.234 and 1,234 are each a fraction in one country and a thousand in another. */
const FRACTION_OR_THOUSAND = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const MISSING = /^(?:[+-]?nan|n\/?a|null|none|-|#.+)?$/i;
const INFINITE = /^([+-]?)(?:inf|infinity|∞)$/i;
const LONGEST_NUMBER = 100;

/** Undoes what word processors and East Asian keyboards do to digits, signs and spaces. */
export function plainText(cell: string): string {
  if (/^[ -~]*$/.test(cell)) return cell.trim();
  return stripVTControlCharacters(cell)
    .normalize('NFKC')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .replace(/[\p{Cc}\p{Cf}]/gu, '')
    .trim();
}

/** A number in any common spelling. A lone point or comma is the decimal mark. */
export function parseNumber(text: string): number | undefined {
  if (PLAIN.test(text)) return Number(text);
  if (text.length > LONGEST_NUMBER) return undefined;
  const signed = text.replace(/^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$/, '-$1$2');
  const pointed = signed.replace(',', '.');
  if (PLAIN.test(pointed)) return Number(pointed);
  const grouped = GROUPED.exec(signed);
  return grouped ? Number(`${grouped[1].replaceAll(grouped[2], '')}.${grouped[3] ?? 0}`) : undefined;
}

/** The mark in a number that could be a fraction or a thousand. */
export function doubtfulMark(text: string): DecimalMark | undefined {
  return FRACTION_OR_THOUSAND.exec(text)?.[1] as DecimalMark | undefined;
}

/** The decimal mark that this number proves its file to use. */
export function provenMark(text: string): DecimalMark | undefined {
  if (doubtfulMark(text) || parseNumber(text) === undefined) return undefined;
  const mark = /([.,])[^.,]*$/.exec(text)?.[1] as DecimalMark | undefined;
  return mark && text.indexOf(mark) === text.lastIndexOf(mark) ? mark : undefined;
}

/** NaN for the usual ways of writing a missing reading, or an infinity. */
export function parseNonFinite(text: string): number | undefined {
  if (MISSING.test(text)) return Number.NaN;
  const infinite = INFINITE.exec(text);
  return infinite ? Number(`${infinite[1]}Infinity`) : undefined;
}

/** 1+2j, (1+2j), 1 - 2i or 2j, as NumPy, MATLAB and spreadsheets write them. */
export function parseComplex(text: string): [re: number, im: number] | undefined {
  const body = text.length > LONGEST_NUMBER ? undefined : /^\(?([^()]*)[ij]\)?$/i.exec(text.replaceAll(' ', ''))?.[1];
  if (body === undefined) return undefined;
  const [, real = '0', imaginary = body] = /^(.*[^e+-])\+?([+-].*)$/i.exec(body) ?? [];
  const [re, im] = [real, imaginary.replace(/^[+-]$/, (sign) => `${sign}1`)].map(
    (part) => parseNumber(part) ?? (part ? parseNonFinite(part) : undefined),
  );
  return re === undefined || im === undefined ? undefined : [re, im];
}

/** Splits `12 mm` into its number and its unit. */
export function splitUnit(text: string): { amount: string; unit?: string } {
  const match = text.length > LONGEST_NUMBER ? null : /^(.*[\d.)]) ?([\p{L}°]+)$/u.exec(text);
  return match ? { amount: match[1], unit: match[2] } : { amount: text };
}

export function isNumeric(text: string): boolean {
  return parseNumber(splitUnit(text).amount) !== undefined || parseComplex(text) !== undefined;
}
