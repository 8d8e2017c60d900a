import { InputError } from '../../errors.js';
import { checkEntryCount, describeShape } from '../arrays/shape.js';
import { readPlane, storedArray } from '../arrays/stored.js';
import type { NamedArray, Samples } from '../arrays/types.js';
import type { StoredBytes } from '../bytes/source.js';
import type { Warn } from '../text.js';
import { NotNumbersError, type NpyHeader, readNpyHeader } from './header.js';

/** The arrays of one type and rank in a file. Only totals are kept, since a logger may have saved millions. */
interface Series {
  readonly first: NpyHeader;
  count: number;
  end: number;
  /** For each axis, the sum of their sizes, and whether those differ. */
  readonly totals: number[];
  readonly varies: boolean[];
}

const kindOf = ({ type, complex, shape }: NpyHeader): string => String([type, complex, shape.length]);

/** The header at `position`, if all its values are there. */
export async function readWholeHeader(source: StoredBytes, position = 0): Promise<NpyHeader> {
  const header = await readNpyHeader(source, position);
  if (header.end <= source.size) return header;
  throw new InputError(
    `${source.name} is truncated: ${describeShape(header.shape)} values need ${header.end} bytes, but it has ${source.size}. Save or copy it again.`,
  );
}

export function npyArray(source: StoredBytes, header: NpyHeader, name = ''): NamedArray {
  const plane = { ...header, source, perValue: header.complex ? 2 : 1 };
  return storedArray({
    ...header,
    name,
    columnMajor: header.fortranOrder,
    read: async (slab) => [await readPlane(plane, slab)],
  });
}

async function findSeries(source: StoredBytes, warn?: Warn): Promise<Series[]> {
  const all = new Map<string, Series>();
  for (let position = 0; position < source.size; ) {
    const header = await readWholeHeader(source, position).catch((error) => {
      if (position === 0 || !(error instanceof InputError)) throw error;
      const what = error instanceof NotNumbersError ? 'start with an array that is not numbers' : 'are no whole array';
      warn?.(`${source.name}: its last ${source.size - position} bytes ${what}, and were left out.`);
    });
    if (!header) break;
    const series = all.get(kindOf(header)) ?? { first: header, count: 0, end: 0, totals: [], varies: [] };
    checkEntryCount(source.name, all.set(kindOf(header), series).size);
    header.shape.forEach((size, axis) => {
      series.totals[axis] = (series.totals[axis] ?? 0) + size;
      series.varies[axis] ||= size !== series.first.shape[axis];
    });
    series.count++;
    series.end = position = header.end;
  }
  return [...all.values()];
}

/** Joined along `axis`, or without one stacked along a new first axis. */
function joined(source: StoredBytes, { first, count, end, totals }: Series, name: string, axis?: number): NamedArray {
  async function* blocks(rows: number): AsyncGenerator<Samples> {
    for (let header = first; ; header = await readWholeHeader(source, header.end)) {
      const piece = axis === undefined ? { ...header, shape: [1, ...header.shape] } : header;
      if (kindOf(header) === kindOf(first)) yield* npyArray(source, piece).blocks(rows, { axis });
      if (header.end >= end) return;
    }
  }
  const shape = axis === undefined ? [count, ...first.shape] : first.shape.with(axis, totals[axis]);
  return { ...npyArray(source, first, name), shape, onlyAxis: axis ?? 0, blocks };
}

function arrayOf(source: StoredBytes, series: Series, name: string): NamedArray {
  const { first, count, varies } = series;
  if (count === 1) return npyArray(source, first, name);
  const rank = first.shape.length;
  // Lists are most likely one row each, and tables runs of rows.
  const ways = rank === 0 ? [undefined] : rank === 1 ? [undefined, 0] : [0, undefined, rank - 1];
  const [likeliest, ...alternatives] = ways
    .filter((axis) => varies.every((differs, other) => !differs || other === axis))
    .map((axis) => joined(source, series, name, axis));
  if (likeliest) return { ...likeliest, alternatives };
  throw new InputError(
    `${source.name} holds ${count} arrays one after another, whose shapes do not join. Save each in a file of its own, or all with numpy.savez.`,
  );
}

/** What a .npy file holds. numpy.save may have been called on it many times: arrays of one kind are then joined. */
export async function readNpyArrays(source: StoredBytes, warn?: Warn): Promise<NamedArray[]> {
  const all = await findSeries(source, warn);
  return all.map((series, index) => arrayOf(source, series, all.length > 1 ? `arr_${index}` : ''));
}
