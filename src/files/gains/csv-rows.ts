import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { isNumeric } from '../tables/numbers.js';
import { isRowOfUnits, unitInCell, warnOfUnread } from '../tables/remarks.js';
import { allRows, openTable, type Row, type Table, widthOf } from '../tables/table.js';
import { quote, type Warn } from '../text.js';
import { describeColumn, type GainColumn, isUnit, numberIn, parseName, type QuantityName } from './csv-columns.js';

/** A gain may be given in several ways at once, which must then agree. */
const REPEATABLE: readonly QuantityName[] = ['amplitude', 'phase'];

/** Reads cells by what their column holds. A column that is absent or empty throughout gives undefined. */
export class GainRows {
  constructor(
    readonly table: Table,
    readonly header: Row,
    readonly rows: readonly Row[],
    readonly columns: readonly GainColumn[],
  ) {}

  all(quantity: QuantityName): GainColumn[] {
    return this.columns.filter((column) => column.quantity === quantity);
  }

  has(quantity: QuantityName): boolean {
    return this.all(quantity).length > 0;
  }

  text(row: Row, quantity: QuantityName): string {
    return row.cells[this.all(quantity)[0]?.index] ?? '';
  }

  /** A column of units speaks of the level. */
  valueIn(row: Row, column: GainColumn): number {
    const isLevel = column.quantity === 'amplitude' || column.quantity === 'level';
    return numberIn(this.table, row, column, isLevel ? unitInCell(this.text(row, 'unit')) : '');
  }

  number(row: Row, quantity: QuantityName): number | undefined {
    const [column] = this.all(quantity);
    return column && this.valueIn(row, column);
  }

  word<Word extends string>(row: Row, quantity: QuantityName, choices: readonly Word[]): Word | undefined {
    const text = this.text(row, quantity);
    const word = choices.find((choice) => choice === text.toLowerCase().replace(/\.$/, ''));
    if (word || !this.has(quantity)) return word;
    throw this.table.error(row, `${quantity} is ${quote(text)}. Choose from: ${choices.join(', ')}.`);
  }
}

function gainRowsUnder(table: Table, all: readonly Row[], at: number): GainRows {
  const [above, header, next] = [all[at - 1], all[at], all[at + 1]];
  const isBelow = next && (next.comment ? isRowOfUnits(next, header, isUnit) : !next.cells.some(isNumeric));
  const unitRow = isBelow ? next : isRowOfUnits(above, header, isUnit) ? above : undefined;
  const rows = all.slice(at + 1).filter((row) => !row.comment && row !== unitRow);
  const titles = all.filter((row, index) => index < at || (index > at && row.comment));
  const columns = [...header.cells.keys()]
    .filter((index) => rows.some((row) => row.cells[index]))
    .flatMap((index) => describeColumn(table, header, index, { unitRow, titles }) ?? []);
  const cells = new GainRows(table, header, rows, columns);
  const twice = columns.find(({ quantity }) => !REPEATABLE.includes(quantity) && cells.all(quantity).length > 1);
  if (twice) throw table.error(header, `two columns could be ${twice.quantity}. Remove one.`);
  const wide = rows.find((row) => widthOf(row) > header.cells.length);
  if (wide)
    throw table.error(
      wide,
      'it has more cells than the header. With decimal commas, separate the cells by semicolons.',
    );
  return cells;
}

function worthOf(name: string): number {
  if (!parseName(name)) return 0;
  return isUnit(name) ? 0.25 : 1;
}

/** Finds the header of a table of gains, and what each column holds. */
export async function openGainRows(path: string, warn?: Warn): Promise<GainRows> {
  const table = await openTable(path, warn);
  const all = await allRows(
    table,
    LIMITS.sensors * (LIMITS.bands + 1),
    'it has too many rows for a gain file. Is it a recording?',
  );
  // A row of units, such as dB and deg, names fewer things than the header above it.
  const score = (row: Row): number =>
    row.cells.some(isNumeric) ? 0 : row.cells.reduce((sum, cell) => sum + worthOf(cell), 0);
  const scores = all.map(score);
  const at = scores.reduce((best, own, index) => (own > scores[best] ? index : best), 0);
  const cells = all.length > 0 ? gainRowsUnder(table, all, at) : undefined;
  const given = (['re', 'amplitude', 'level', 'phase', 'polarity'] as const).some((quantity) => cells?.has(quantity));
  if (!cells || !given || cells.has('re') !== cells.has('im')) {
    throw new InputError(
      `${path} holds no gains. It needs a header with both re and im, or with amplitude_db and phase_deg, then one row a sensor.`,
    );
  }
  const used = cells.columns.map(({ index }) => index);
  warnOfUnread(table, cells.header, cells.rows, used, 'To have one read, name it such as gain, gain_db or phase_deg.');
  return cells;
}
