import { stringify } from 'csv-stringify/sync';
import type { SensorResponse } from '../../calibration/wideband/types.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { type GainUpdate, LOCK_STATES, SENSOR_HEALTHS } from '../../wire/gain-update.js';
import { placesOf, sensorIdOf } from '../sensor-ids.js';
import { isNumeric, parseComplex, splitUnit } from '../tables/numbers.js';
import { allRows, openTable, type Row, type Table, widthOf, wordsOf } from '../tables/table.js';
import { quote, type Warn } from '../text.js';
import { checkVersion, fromPolar, GAIN_FILE_VERSION, toPolar } from './format.js';
import type { GainTable, TableBand } from './table.js';

/** Each column's names, as lower-case words run together. */
const COLUMNS = {
  sensor: /^(?:sensor|id|sensorid|name|mic|microphone|antenna)$/,
  channel: /^(?:channel|ch|index)$/,
  frequency_hz: /^(?:frequency|freq|f)(?:hz)?$/,
  state: /^state$/,
  re: /^(?:gain)?(?:re|real)$/,
  im: /^(?:gain)?(?:im|imag|imaginary)$/,
  gain: /^(?:gain|amplitude|magnitude)$/,
  amplitude_db: /^(?:amplitude|gain|magnitude)?db$/,
  phase_deg: /^(?:phase)?(?:deg|degrees|°)$/,
  phase_rad: /^(?:phase)?(?:rad|radians)$/,
  phase_sigma_deg: /^phasesigmadeg$/,
  health: /^health$/,
  delay_us: /^delay[uμ]s$/,
  delay_sigma_us: /^delaysigma[uμ]s$/,
  polarity: /^polarity$/,
  level_db: /^leveldb$/,
  version: /^version$/,
};
type GainColumn = keyof typeof COLUMNS;

/** Room for a spreadsheet that saved its numbers as it displayed them. */
const ROUNDING = 0.02;

/** One row for each band and sensor. */
export function gainsToCsv({ bands, responses }: GainUpdate): string {
  const rows = bands.flatMap((band) =>
    band.sensors.map((sensor, channel) => {
      const { decibels, degrees } = toPolar(sensor);
      const response = responses.at(channel);
      return {
        // The apostrophe keeps a spreadsheet from running a name as a formula.
        sensor: sensor.id.replace(/^[=+\-@#']/, "'$&"),
        channel,
        frequency_hz: band.frequencyHz,
        state: band.state,
        re: sensor.re,
        im: sensor.im,
        amplitude_db: decibels,
        phase_deg: degrees,
        amplitude_sigma_db: sensor.amplitudeSigmaDb,
        phase_sigma_deg: sensor.phaseSigmaDeg,
        health: sensor.health,
        delay_us: response && response.delaySeconds * 1e6,
        delay_sigma_us: response && response.delaySigmaSeconds * 1e6,
        polarity: response?.polarity,
        level_db: response?.levelDb,
        version: GAIN_FILE_VERSION,
      };
    }),
  );
  return stringify(rows, { header: true });
}

/** Reads cells by their column's name. A column that is absent or empty throughout gives undefined. */
class GainRows {
  readonly #columns = new Map<GainColumn, number>();

  constructor(
    readonly table: Table,
    header: Row,
    readonly rows: readonly Row[],
  ) {
    header.cells.forEach((name, index) => {
      const column = columnNamed(name);
      if (!rows.some((row) => row.cells[index])) return;
      if (column && this.#columns.has(column)) throw table.error(header, `two columns could be ${column}. Remove one.`);
      if (column) this.#columns.set(column, index);
      else if (/^(?:phase|freq|frequency)$/.test(wordsOf(name)[0]) && !/sigma/i.test(name)) {
        throw table.error(header, `the unit of ${quote(name)} is unclear. Use phase_deg, phase_rad or frequency_hz.`);
      }
    });
    const wide = rows.find((row) => widthOf(row) > header.cells.length);
    if (wide)
      throw table.error(
        wide,
        'it has more cells than the header. With decimal commas, separate the cells by semicolons.',
      );
  }

  has(column: GainColumn): boolean {
    return this.#columns.has(column);
  }

  text(row: Row, column: GainColumn): string {
    return row.cells[this.#columns.get(column) ?? -1] ?? '';
  }

  number(row: Row, column: GainColumn): number | undefined {
    if (!this.has(column)) return undefined;
    const text = this.text(row, column);
    const { amount, unit = '' } = splitUnit(text);
    const value = column.endsWith(unit.toLowerCase().replace('°', 'deg').replace('μ', 'u'))
      ? this.table.number(amount, row)
      : undefined;
    if (Number.isFinite(value)) return value;
    throw this.table.error(row, `${column} is ${text ? quote(text) : 'empty'}. Give a number.`);
  }

  word<Word extends string>(row: Row, column: GainColumn, choices: readonly Word[]): Word | undefined {
    const word = choices.find((choice) => choice === this.text(row, column).toLowerCase().replace(/\.$/, ''));
    if (word || !this.has(column)) return word;
    throw this.table.error(row, `${column} is ${quote(this.text(row, column))}. Choose from: ${choices.join(', ')}.`);
  }
}

function columnNamed(name: string): GainColumn | undefined {
  const joined = wordsOf(name).join('');
  return (Object.keys(COLUMNS) as GainColumn[]).find((column) => COLUMNS[column].test(joined));
}

function gainOf(cells: GainRows, row: Row): [re: number, im: number] {
  const complex = parseComplex(cells.text(row, 'gain'));
  if (complex) return complex;
  const [linear, decibels, radians] = [
    cells.number(row, 'gain'),
    cells.number(row, 'amplitude_db'),
    cells.number(row, 'phase_rad'),
  ];
  const degrees = cells.number(row, 'phase_deg') ?? (radians && (radians * 180) / Math.PI);
  const [re, im] = [cells.number(row, 're'), cells.number(row, 'im')];
  if (re === undefined || im === undefined) {
    const [x, y] = fromPolar(linear === undefined ? (decibels ?? 0) : 0, degrees ?? 0);
    return [x * (linear ?? 1), y * (linear ?? 1)];
  }
  const own = toPolar({ re, im });
  const [x, y] = fromPolar(decibels ?? own.decibels, degrees ?? own.degrees);
  if (Math.hypot(x - re, y - im) > ROUNDING * Math.hypot(re, im)) {
    throw cells.table.error(
      row,
      're and im disagree with the level and phase. Delete the pair of columns that you did not edit.',
    );
  }
  return [re, im];
}

function bandOf(cells: GainRows, rows: readonly Row[]): TableBand {
  const gains = rows.map((row) => gainOf(cells, row));
  const states = rows.map((row) => cells.word(row, 'state', LOCK_STATES));
  const bars = (row: Row): number => Number(cells.number(row, 'phase_sigma_deg'));
  return {
    frequencyHz: cells.number(rows[0], 'frequency_hz'),
    state: states.includes('acquiring') ? 'acquiring' : states[0],
    gains: { re: Float64Array.from(gains, ([re]) => re), im: Float64Array.from(gains, ([, im]) => im) },
    health: rows.map((row) => cells.word(row, 'health', SENSOR_HEALTHS) ?? 'ok'),
    phaseSigmaDeg: cells.has('phase_sigma_deg') ? Float64Array.from(rows, bars) : undefined,
  };
}

function responseOf(cells: GainRows, row: Row): SensorResponse {
  return {
    delaySeconds: Number(cells.number(row, 'delay_us')) / 1e6,
    delaySigmaSeconds: (cells.number(row, 'delay_sigma_us') ?? 0) / 1e6,
    polarity: Number(cells.number(row, 'polarity')) < 0 ? -1 : 1,
    levelDb: cells.number(row, 'level_db') ?? 0,
  };
}

async function openGainRows(path: string, warn?: Warn): Promise<GainRows> {
  const table = await openTable(path, warn);
  const all = await allRows(
    table,
    LIMITS.sensors * (LIMITS.bands + 1),
    'it has too many rows for a gain file. Is it a recording?',
  );
  const known = (row: Row): number => (row.cells.some(isNumeric) ? 0 : row.cells.filter(columnNamed).length);
  const at = all.reduce((best, row, index) => (known(row) > known(all[best]) ? index : best), 0);
  const below = all.slice(at + 1).filter((row, index) => !row.comment && (index > 0 || row.cells.some(isNumeric)));
  const cells = all.length > 0 ? new GainRows(table, all[at], below) : undefined;
  const polar = (['gain', 'amplitude_db', 'phase_deg', 'phase_rad'] as const).filter((column) => cells?.has(column));
  if (cells && polar.length >= (cells.has('re') && cells.has('im') ? 0 : cells.has('re') || cells.has('im') ? 2 : 1))
    return cells;
  throw new InputError(
    `${path} holds no gains. It needs a header with re and im, or with amplitude_db and phase_deg, then one row a sensor.`,
  );
}

export async function readCsvGains(path: string, warn?: Warn): Promise<GainTable> {
  const cells = await openGainRows(path, warn);
  const groups = new Map<number | undefined, Row[]>();
  for (const row of cells.rows) {
    checkVersion(path, cells.number(row, 'version'));
    const frequency = cells.number(row, 'frequency_hz');
    if (!groups.get(frequency)?.push(row)) groups.set(frequency, [row]);
  }
  // The channel column restores the order of rows that were sorted in a spreadsheet.
  const byChannel = (a: Row, b: Row): number => (cells.number(a, 'channel') ?? 0) - (cells.number(b, 'channel') ?? 0);
  const [first, ...others] = [...groups.values()].map((rows) => rows.toSorted(byChannel));
  const idsOf = (rows: readonly Row[]): string[] =>
    rows.map((row, index) =>
      cells.has('sensor') ? sensorIdOf(cells.text(row, 'sensor').replace(/^'(?=[=+\-@#'])/, '')) : String(index),
    );
  const aligned = others.map((rows) => {
    const places = placesOf(idsOf(first), idsOf(rows));
    if (places) return places.map((place) => rows[place]);
    throw cells.table.error(
      rows[0],
      'this frequency lists other sensors than the first. Give every sensor a row at every frequency.',
    );
  });
  return {
    sensorIds: cells.has('sensor') ? idsOf(first) : undefined,
    bands: [first, ...aligned].map((rows) => bandOf(cells, rows)),
    responses: cells.has('delay_us') ? first.map((row) => responseOf(cells, row)) : undefined,
  };
}
