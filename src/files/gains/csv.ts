import type { ResponseCurve, SensorResponse } from '../../calibration/types.js';
import { LOCK_STATES, SENSOR_HEALTHS } from '../../wire/gain-update.js';
import { curveOf, isSoundCurve } from '../../wire/response-curve.js';
import { placesOf, sensorIdOf } from '../sensor-ids.js';
import { parseComplex, parseNumber } from '../tables/numbers.js';
import type { Row } from '../tables/table.js';
import { quote, type Warn } from '../text.js';
import type { GainColumn } from './csv-columns.js';
import { type GainRows, openGainRows } from './csv-rows.js';
import { checkVersion, fromPolar, toPolar } from './format.js';
import type { GainTable, TableBand } from './table.js';

type Gain = [re: number, im: number];

/** Room for a spreadsheet that saved its numbers as it displayed them. */
const ROUNDING = 0.02;

/** In a file that gainlock wrote, the delay, polarity and level are a fit across the bands, which the gains include. */
function isFit(cells: GainRows): boolean {
  const isOurs = cells.has('version') || cells.has('state') || cells.has('delaySigma');
  return isOurs && cells.has('frequency') && (cells.has('re') || cells.has('phase'));
}

function polarityOf(cells: GainRows, row: Row): 1 | -1 {
  const text = cells.text(row, 'polarity');
  if (!cells.has('polarity') || parseNumber(text) === 1 || /^(?:\+|normal|pos(?:itive)?)$/i.test(text)) return 1;
  if (parseNumber(text) === -1 || /^(?:-|inverted|reversed|neg(?:ative)?)$/i.test(text)) return -1;
  throw cells.table.error(row, `polarity is ${quote(text)}. Give 1, or -1 for a reversed sensor.`);
}

/** Every way in which the row gives the gain, the most exact first. */
function claimsOf(cells: GainRows, row: Row): Gain[] {
  const complexIn = ({ index }: GainColumn): Gain | undefined => parseComplex(row.cells[index] ?? '');
  const amplitudes = cells.all('amplitude');
  const whole = amplitudes.map(complexIn).filter((gain) => gain !== undefined);
  if (cells.has('re')) whole.unshift([Number(cells.number(row, 're')), Number(cells.number(row, 'im'))]);
  const levels = isFit(cells) && whole.length + amplitudes.length > 0 ? [] : cells.all('level');
  const valuesIn = (columns: readonly GainColumn[]): number[] => columns.map((column) => cells.valueIn(row, column));
  const factors = valuesIn([...amplitudes.filter((column) => !complexIn(column)), ...levels]);
  const phases = valuesIn(cells.all('phase'));
  // Where only a level or only a phase is given, the complex gain lends the other.
  const [re, im] = whole[0] ?? [1, 0];
  if (factors.length === 0) factors.push(Math.hypot(re, im));
  if (phases.length === 0) phases.push(toPolar({ re, im }).degrees);
  const polar = factors.flatMap((factor) =>
    phases.map((degrees) => fromPolar(0, degrees)).map(([x, y]): Gain => [factor * x, factor * y]),
  );
  return [...whole, ...polar];
}

function gainOf(cells: GainRows, row: Row): Gain {
  const [[re, im], ...others] = claimsOf(cells, row);
  if (others.some(([x, y]) => Math.hypot(x - re, y - im) > ROUNDING * Math.hypot(re, im))) {
    throw cells.table.error(
      row,
      'the columns that give this gain, such as re and im and the level and phase, disagree. Delete those that you did not edit.',
    );
  }
  if (isFit(cells) || polarityOf(cells, row) === 1) return [re, im];
  if (re >= 0) return [-re, -im];
  throw cells.table.error(
    row,
    'the polarity is reversed, and so is the gain, which could mean once or twice. Remove the polarity column, or its part of the gain.',
  );
}

function bandOf(cells: GainRows, rows: readonly Row[]): TableBand {
  const gains = rows.map((row) => gainOf(cells, row));
  const states = rows.map((row) => cells.word(row, 'state', LOCK_STATES));
  const bars = (row: Row): number => Number(cells.number(row, 'phaseSigma'));
  return {
    frequencyHz: cells.number(rows[0], 'frequency'),
    state: states.includes('acquiring') ? 'acquiring' : states[0],
    gains: { re: Float64Array.from(gains, ([re]) => re), im: Float64Array.from(gains, ([, im]) => im) },
    health: rows.map((row) => cells.word(row, 'health', SENSOR_HEALTHS) ?? 'ok'),
    phaseSigmaDeg: cells.has('phaseSigma') ? Float64Array.from(rows, bars) : undefined,
    pointingSigmaDeg: cells.text(rows[0], 'pointingSigma') ? cells.number(rows[0], 'pointingSigma') : undefined,
  };
}

function responseOf(cells: GainRows, row: Row): SensorResponse {
  return {
    delaySeconds: Number(cells.number(row, 'delay')) / 1e6,
    delaySigmaSeconds: (cells.number(row, 'delaySigma') ?? 0) / 1e6,
    polarity: polarityOf(cells, row),
    levelDb: Number((20 * Math.log10(cells.number(row, 'level') ?? 1)).toFixed(12)),
    ...curveIn(cells, row),
  };
}

function curveIn(cells: GainRows, row: Row): { curve?: ResponseCurve } {
  const text = row.cells[cells.all('curve')[0]?.index]?.trim();
  if (!text) return {};
  const points = text.split(/\s+/).map((point) => point.split('/').map(Number));
  const curve = curveOf((_, k) => points.map((point) => point[k]));
  if (isSoundCurve(curve)) return { curve };
  throw cells.table.error(row, 'its curve is damaged. Save the gains again, or remove the curve column.');
}

function warnOfDoubts(cells: GainRows): void {
  const { table, header, rows } = cells;
  for (const { title } of isFit(cells) ? [] : cells.all('delay'))
    table.warn(
      header,
      `${quote(title)} is not applied. Unless the phases include it, give phase_deg at several frequency_hz.`,
    );
  for (const { title } of cells.has('revision') ? [] : cells.all('time'))
    table.warn(header, `${quote(title)} is not used.`);
  const [bare] = cells.has('unit') ? [] : cells.all('amplitude').filter(({ unit }) => !unit);
  const negative = bare && rows.find((row) => Number(parseNumber(row.cells[bare.index] ?? '')) < 0);
  if (negative)
    table.warn(
      negative,
      `${quote(bare.title)} is read as a factor, so below 0 it reverses the sensor. If it is in dB, name it gain_db.`,
    );
}

/** Of a history, as of a log of JSON updates, the last counts. */
function lastUpdate(cells: GainRows): readonly Row[] {
  const stamp = (row: Row): string => `${cells.text(row, 'time')} ${cells.text(row, 'revision')}`;
  const last = stamp(cells.rows[cells.rows.length - 1]);
  return cells.has('revision') ? cells.rows.filter((row) => stamp(row) === last) : cells.rows;
}

export async function readCsvGains(path: string, warn?: Warn): Promise<GainTable> {
  const cells = await openGainRows(path, warn);
  warnOfDoubts(cells);
  const groups = new Map<number | undefined, Row[]>();
  for (const row of lastUpdate(cells)) {
    checkVersion(path, cells.number(row, 'version'));
    const frequency = cells.number(row, 'frequency');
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
    responses: isFit(cells) && cells.has('delay') ? first.map((row) => responseOf(cells, row)) : undefined,
  };
}
