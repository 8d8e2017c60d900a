import { splitUnit } from '../tables/numbers.js';
import { unitInCell, unitsInTitles } from '../tables/remarks.js';
import { type Row, type Table, wordsOf } from '../tables/table.js';
import { quote } from '../text.js';

interface Unit {
  readonly spelling: RegExp;
  /** To a factor, degrees, hertz or microseconds. */
  convert(value: number): number;
}
const times = (spelling: RegExp, scale: number): Unit => ({ spelling, convert: (value) => value * scale });

const PLAIN = times(/^(?:lin|linear|factor|ratio|vv)$/, 1);
const LEVELS = [{ spelling: /^(?:db(?:fs|spl|[mvur])?|decibels?)$/, convert: (db: number) => 10 ** (db / 20) }, PLAIN];
const ANGLES = [times(/^(?:deg|degs|degrees?|°)$/, 1), times(/^(?:rad|rads|radians?)$/, 180 / Math.PI)];
const HERTZ = [times(/^(?:hz|hertz)$/, 1), times(/^khz$/, 1e3), times(/^mhz$/, 1e6), times(/^ghz$/, 1e9)];
const TIMES = [times(/^[uμ]s$/, 1), times(/^ns$/, 1e-3), times(/^ms$/, 1e3), times(/^(?:s|sec|seconds)$/, 1e6)];

interface Quantity {
  /** Its names without the unit, as lower-case words run together. */
  readonly stem: RegExp;
  readonly units?: readonly Unit[];
  /** Where nothing gives a unit. */
  readonly usual?: Unit;
  /** Names that would be understood. */
  readonly examples?: string;
}

const QUANTITIES = {
  sensor: { stem: /^(?:sensor|id|sensorid|name|mic|microphone|antenna)$/ },
  channel: { stem: /^(?:channel|ch|index)$/ },
  frequency: { stem: /^(?:frequency|freq|f)$/, units: HERTZ, usual: HERTZ[0], examples: 'frequency_hz' },
  state: { stem: /^state$/ },
  re: { stem: /^(?:gain)?(?:re|real)(?:part)?$|^g(?:ain)?r$/ },
  im: { stem: /^(?:gain)?(?:im|imag|imaginary)(?:part)?$|^g(?:ain)?i$/ },
  amplitude: {
    stem: /^(?:gain)?(?:amplitude|ampl?|magnitude|mag|abs|modulus)?$/,
    ...{ units: LEVELS, usual: PLAIN, examples: 'gain for a factor, or gain_db' },
  },
  level: { stem: /^level$/, units: LEVELS, examples: 'level_db, or gain for a factor' },
  phase: {
    stem: /^(?:gain)?(?:phase(?:angle|shift|offset)?|angle|arg|phi|φ)?$/,
    units: ANGLES,
    examples: 'phase_deg or phase_rad',
  },
  amplitudeSigma: { stem: /^amplitudesigma$/, units: LEVELS },
  phaseSigma: { stem: /^phasesigma$/, units: ANGLES, examples: 'phase_sigma_deg' },
  pointingSigma: { stem: /^pointingsigma$/, units: ANGLES, examples: 'pointing_sigma_deg' },
  health: { stem: /^health$/ },
  delay: { stem: /^delay$/, units: TIMES, examples: 'delay_us' },
  delaySigma: { stem: /^delaysigma$/, units: TIMES, examples: 'delay_sigma_us' },
  polarity: { stem: /^(?:polarity|sign)$/ },
  curve: { stem: /^curve$/ },
  unit: { stem: /^units?$/ },
  time: { stem: /^time$/ },
  revision: { stem: /^revision$/ },
  version: { stem: /^version$/ },
} satisfies Record<string, Quantity>;

export type QuantityName = keyof typeof QUANTITIES;
const quantityOf = (name: QuantityName): Quantity => QUANTITIES[name];

export interface GainColumn {
  readonly index: number;
  readonly title: string;
  readonly quantity: QuantityName;
  /** From its name, the row of units or a title. */
  readonly unit?: Unit;
}

function unitOf(quantity: QuantityName, text: string): Unit | undefined {
  return quantityOf(quantity).units?.find(({ spelling }) => spelling.test(wordsOf(text).join('')));
}

export function isUnit(text: string): boolean {
  return (['level', 'phase', 'frequency', 'delay'] as const).some((quantity) => unitOf(quantity, text));
}

/** What a column's name says that it holds, and in which unit. */
export function parseName(title: string): Pick<GainColumn, 'quantity' | 'unit'> | undefined {
  const words = wordsOf(title.slice(0, 60).replace('%', ' percent'));
  for (let count = words.length; count >= 0 && words.length > 0; count--) {
    const [stem, rest] = [words.slice(0, count).join(''), words.slice(count).join(' ').replace(/^in /, '')];
    for (const quantity of Object.keys(QUANTITIES) as QuantityName[]) {
      if (!quantityOf(quantity).stem.test(stem)) continue;
      const unit = unitOf(quantity, rest);
      // A column called only factor may as well be one to multiply by.
      if (unit ? stem || unit !== PLAIN : !rest) return { quantity, unit };
    }
  }
  return undefined;
}

function unclear(table: Table, row: Row, { title, quantity }: Omit<GainColumn, 'index'>, unit = ''): Error {
  const problem = unit ? `${quote(unit)} is not a unit for ${quote(title)}` : `the unit of ${quote(title)} is unclear`;
  return table.error(
    row,
    `${problem}. Name the column ${quantityOf(quantity).examples ?? quantity}, and convert it if need be.`,
  );
}

/** Undefined for a column that means nothing here. One that looks like a gain in an unknown unit is refused. */
export function describeColumn(
  table: Table,
  header: Row,
  index: number,
  notes: { unitRow?: Row; titles: readonly Row[] },
): GainColumn | undefined {
  const title = header.cells[index];
  const named = parseName(title);
  if (!named) {
    const [first] = wordsOf(title);
    const near = parseName(/^(?:phase|freq|frequency)$/.test(first) ? first : title.replace(/[([%].*/, ''));
    if (near && quantityOf(near.quantity).units && !/sigma|err|std/i.test(title))
      throw unclear(table, header, { ...near, title });
    return near && !quantityOf(near.quantity).units ? { index, title, quantity: near.quantity } : undefined;
  }
  const column = { ...named, index, title };
  const below = unitInCell(notes.unitRow?.cells[index]);
  const unitBelow = unitOf(named.quantity, below);
  const takesUnit =
    quantityOf(named.quantity).units || (/^(?:re|im)$/.test(named.quantity) && unitOf('level', below) === LEVELS[0]);
  if (notes.unitRow && below && takesUnit && (!unitBelow || (named.unit && named.unit !== unitBelow)))
    throw unclear(table, notes.unitRow, column, below);
  const inTitles = /^(?:amplitude|level|phase)$/.test(named.quantity) ? unitsInTitles(notes.titles) : [];
  return {
    ...column,
    unit: named.unit ?? unitBelow ?? inTitles.map((word) => unitOf(named.quantity, word)).find(Boolean),
  };
}

/** A cell as a factor, or in degrees, hertz or microseconds. `rowUnit` is from a column of units. */
export function numberIn(table: Table, row: Row, column: GainColumn, rowUnit = ''): number {
  const { index, title, quantity } = column;
  const text = row.cells[index] ?? '';
  const { amount, unit: suffix } = splitUnit(text);
  const value = table.number(amount, row);
  const { units, usual } = quantityOf(quantity);
  if (value === undefined || !Number.isFinite(value) || (suffix && !units))
    throw table.error(row, `${quote(title)} is ${text ? quote(text) : 'empty'}. Give a number.`);
  if (!units) return value;
  const own = suffix ?? rowUnit;
  const unit = own ? unitOf(quantity, own) : (column.unit ?? usual);
  if (!unit) throw unclear(table, row, column, own);
  return unit.convert(value);
}
