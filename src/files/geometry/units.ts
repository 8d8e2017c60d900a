import { InputError } from '../../errors.js';

export const LENGTH_UNITS = ['m', 'cm', 'mm', 'um', 'km', 'in', 'ft'] as const;
export type LengthUnit = (typeof LENGTH_UNITS)[number];

const UNITS: Readonly<Record<LengthUnit, { metres: number; spelling: RegExp }>> = {
  m: { metres: 1, spelling: /^(?:m|met(?:re|er)s?)$/ },
  cm: { metres: 1e-2, spelling: /^(?:cm|centimet(?:re|er)s?)$/ },
  mm: { metres: 1e-3, spelling: /^(?:mm|millimet(?:re|er)s?)$/ },
  um: { metres: 1e-6, spelling: /^(?:[uμ]m|micromet(?:re|er)s?|microns?)$/ },
  km: { metres: 1e3, spelling: /^(?:km|kilomet(?:re|er)s?)$/ },
  in: { metres: 0.0254, spelling: /^(?:in|inch|inches)$/ },
  ft: { metres: 0.3048, spelling: /^(?:ft|foot|feet)$/ },
};

export function lengthUnitOf(word = ''): LengthUnit | undefined {
  return LENGTH_UNITS.find((unit) => UNITS[unit].spelling.test(word.toLowerCase()));
}

export type AngleUnit = 'deg' | 'rad';

export function angleUnitOf(word = ''): AngleUnit | undefined {
  if (/^(?:degs?|degrees?|°[ne]?)$/i.test(word)) return 'deg';
  return /^(?:rads?|radians?)$/i.test(word) ? 'rad' : undefined;
}

/** The file's unit or the config's, which may not differ; else metres. */
export function agreedUnit(path: string, stated?: LengthUnit, configured?: LengthUnit): LengthUnit {
  if (!stated || !configured || stated === configured) return stated ?? configured ?? 'm';
  throw new InputError(
    `${path} gives its positions in ${stated}, but units is set to ${configured}. Remove whichever is wrong.`,
  );
}

/** Rounded to 15 digits, so that 68 mm and 0.068 m are the same number and make the same model. */
export function toMetres(length: number, unit: LengthUnit): number {
  return Number((length * UNITS[unit].metres).toPrecision(15));
}
