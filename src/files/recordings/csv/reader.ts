import { InputError } from '../../../errors.js';
import { isNumeric, parseComplex, parseNonFinite, splitUnit } from '../../tables/numbers.js';
import { openTable, type Row, type Table, widthOf } from '../../tables/table.js';
import { quote, type Warn } from '../../text.js';
import type { SnapshotFile, SnapshotLayout } from '../types.js';
import { columnsUnder, columnsWithoutHeader, type SensorColumns, type SnapshotColumns } from './columns.js';
import { isMarker } from './names.js';
import { hasComplexCells } from './pairs.js';

const SAMPLE_ROWS = 60;
/** A whole turn, rounded up. */
const MOST_RADIANS = 6.3;

interface CsvSource extends SnapshotLayout {
  readonly table: Table;
  readonly columns: SnapshotColumns;
  readonly firstLine: number;
}

const variety = (row: Row): number => new Set(row.cells.filter(Boolean)).size;

/** The rows of readings among the first few, the row that names their columns, if any does, and others like it. */
function splitHead(
  head: readonly Row[],
  sensorIds: readonly string[],
): { header?: Row; sample: Row[]; others?: Row[] } {
  const width = Math.max(...head.filter((row) => !row.comment).map(widthOf));
  const isReadings = (row: Row): boolean =>
    !row.comment &&
    row.cells.some(isNumeric) &&
    row.cells.filter((cell) => isNumeric(cell) || parseNonFinite(cell) !== undefined).length > width / 2;
  // Sensors may be named by numbers: 0, 1, 2 and so on.
  const isNames = (row: Row): boolean => {
    const numbers = row.cells.filter(isNumeric).toSorted((a, b) => Number(a) - Number(b));
    const counts = numbers.every((cell, index) => cell === String(index + (numbers[0] === '1' ? 1 : 0)));
    return (counts && numbers.length >= sensorIds.length) || sensorIds.every((id) => row.cells.includes(id));
  };
  const first = head.findIndex(isReadings);
  if (first < 0) return { sample: [] };
  const numberedHeader =
    isNames(head[first]) && head.slice(0, first).every((row) => variety(row) < variety(head[first]));
  const start = numberedHeader ? head.findIndex((row, index) => index > first && isReadings(row)) : first;
  if (start < 0) return { sample: [] };
  // The most varied row above the readings names them; others give units, groups or a title.
  const isBlankReadings = (row: Row): boolean =>
    row.cells.every((cell) => cell !== '-' && parseNonFinite(cell) !== undefined);
  const above = head.slice(0, start).filter((row) => !isBlankReadings(row));
  const wide = above.filter((row) => row.cells.length >= width && row.cells.filter(Boolean).length >= width / 2);
  const isOnlyMarkers = (row: Row): number =>
    Number(row.cells.every(isMarker) && !sensorIds.some((id) => row.cells.includes(id)));
  const hasMarkers = wide.some(isOnlyMarkers);
  const [header, ...others] = wide
    .filter((row) => hasMarkers || row.cells.filter(Boolean).length > width / 2)
    .reverse()
    .sort((a, b) => isOnlyMarkers(a) - isOnlyMarkers(b) || variety(b) - variety(a));
  const after = above.length > 0 ? head.indexOf(above[above.length - 1]) + 1 : 0;
  return { header, others, sample: head.slice(after).filter((row) => !row.comment) };
}

function readingOf(table: Table, row: Row, { second, polar }: SensorColumns, size: number, phase: number): number[] {
  if (!polar) return [size, phase];
  if (polar.angle === 'arg' && Math.abs(phase) > MOST_RADIANS)
    throw table.error(
      row,
      `column ${Number(second) + 1} is ${phase}, but arg means radians. End its name in _deg or _rad.`,
    );
  const magnitude = polar.decibels ? 10 ** (size / 20) : size;
  const radians = polar.angle === 'deg' ? (phase * Math.PI) / 180 : phase;
  return [magnitude * Math.cos(radians), magnitude * Math.sin(radians)];
}

function readRow({ table, columns }: CsvSource, row: Row, target: Float64Array, offset: number): void {
  if (widthOf(row) > columns.width)
    throw table.error(row, `it has ${widthOf(row)} cells, but others have ${columns.width}. Mend or remove it.`);
  const refuse = (column: number): never => {
    if (column >= row.cells.length)
      throw table.error(row, `it ends after ${row.cells.length} cells. If the file is truncated, remove this line.`);
    throw table.error(
      row,
      `column ${column + 1} is ${quote(row.cells[column])}. Give a number, or NaN for a missing reading.`,
    );
  };
  const real = (column: number): number | undefined =>
    column < row.cells.length ? (table.number(row.cells[column], row) ?? parseNonFinite(row.cells[column])) : undefined;
  columns.sensors.forEach((where, sensor) => {
    const { first: re, second: im } = where;
    const lone = im === undefined ? real(re) : undefined;
    const pair =
      im !== undefined
        ? readingOf(table, row, where, real(re) ?? refuse(re), real(im) ?? refuse(im))
        : lone !== undefined
          ? [lone, 0]
          : (parseComplex(row.cells[re] ?? '') ?? refuse(re));
    target.set(pair, offset + 2 * sensor);
  });
}

/** Each snapshot has one row a band, in the config's order. */
function checkBand({ table, columns, frequencies }: CsvSource, row: Row, band: number): void {
  for (const [name, wanted] of [
    ['band', band],
    ['frequency', frequencies?.[band]],
  ] as const) {
    const text = row.cells[columns[name] ?? -1];
    if (
      text === undefined ||
      wanted === undefined ||
      Math.abs(Number(table.number(splitUnit(text).amount, row)) - wanted) <= 1e-6 * wanted
    )
      continue;
    throw table.error(
      row,
      `${name} is ${quote(text)}, but ${wanted} is due. Give each snapshot one row a band, in the config's order.`,
    );
  }
}

async function* readBlocks(source: CsvSource, size: number): AsyncGenerator<Float64Array> {
  const { table, bands, sensorIds, firstLine } = source;
  const stride = 2 * sensorIds.length;
  let block = new Float64Array(size * bands * stride);
  let filled = 0;
  let last: Row | undefined;
  for await (const row of table.rows()) {
    if (row.line < firstLine || row.comment) continue;
    last = row;
    checkBand(source, row, filled % bands);
    readRow(source, row, block, filled++ * stride);
    if (filled < size * bands) continue;
    yield block;
    block = new Float64Array(block.length);
    filled = 0;
  }
  if (last && filled % bands !== 0)
    throw table.error(last, `the last snapshot has ${filled % bands} of its ${bands} bands. Remove its rows.`);
  if (filled > 0) yield block.slice(0, filled * stride);
}

export async function openCsvSnapshots(path: string, layout: SnapshotLayout, warn?: Warn): Promise<SnapshotFile> {
  const { sensorIds, bands } = layout;
  const table = await openTable(path, warn);
  const head: Row[] = [];
  for await (const row of table.rows()) if (head.push(row) === SAMPLE_ROWS) break;
  const { header, sample, others = [] } = splitHead(head, sensorIds);
  if (sample.length === 0) throw new InputError(`${path} holds no snapshots. Give one row of readings a snapshot.`);
  const markers = others.filter((row) => row.cells.filter(isMarker).length > row.cells.length / 2);
  for (const row of others.filter((other) => !markers.includes(other)))
    table.warn(row, 'this row is not used. If it gives units, every reading must have the same one.');
  const columns = header
    ? columnsUnder(table, { header, markers, sample }, sensorIds)
    : columnsWithoutHeader(table, sample, sensorIds.length);
  if (bands > 1 && columns.band === undefined && columns.frequency === undefined) {
    throw new InputError(
      `${path} has no band or frequency_hz column, but the array has ${bands} bands. Add one, or list a single frequency in the config.`,
    );
  }
  const source = { ...layout, table, columns, firstLine: sample[0].line };
  return {
    holds: 'snapshots',
    name: path,
    rowShape: bands > 1 ? [bands, sensorIds.length] : [sensorIds.length],
    complex: columns.sensors[0].second !== undefined || hasComplexCells(sample),
    precision: 'double',
    blocks: (size) => readBlocks(source, size),
  };
}
