import type { ComplexVector } from '../linalg/complex.js';
import { kernels } from './instance.js';
import { downloadDoubles, downloadShorts, reserve, upload, uploadShorts, view, withScratch } from './memory.js';
import { planesOf, strideOf } from './planes.js';
import { FULL_SCALE } from './products.js';

/** Steps along a row that one block of the table holds. */
const BLOCK = 8;
const REMEMBERED = 2048;

export interface WaveRow {
  readonly middle: Float64Array;
  /** Steps to either side of the middle: under 8,192. */
  readonly reach: number;
  /** The plane wave from the middle, of magnitude 1 at each sensor. */
  readonly wave: ComplexVector;
}

/** A lattice of plane waves, as wasm/pursuit/lattice-scan.ts reads it, and the answers that it has given. */
export class WaveLattice {
  private readonly dimensions: number;
  /** For each block and each two sensors: cosines of four steps, their sines, then those of the next four. */
  private readonly table: Int16Array;
  /** Each row's middle, then its reach. */
  private readonly rows: Float32Array;
  private readonly waves: Float32Array;
  private readonly memo: { count: number; readonly vectors: Int16Array; readonly points: Float32Array };

  /** A `step` along a row turns each sensor's phase by its `turns`, in radians. */
  constructor(
    rows: readonly WaveRow[],
    private readonly step: number,
    private readonly turns: Float64Array,
  ) {
    const sensors = turns.length;
    this.dimensions = rows[0].middle.length;
    this.table = tableOf(
      turns,
      rows.reduce((most, { reach }) => Math.max(most, reach), 0),
    );
    this.rows = Float32Array.from(rows.flatMap(({ middle, reach }) => [...middle, reach]));
    this.waves = planesOf(
      rows.map(({ wave }) => wave),
      sensors,
    ).values;
    const [vectors, points] = [
      new Int16Array(2 * sensors * REMEMBERED),
      new Float32Array(this.dimensions * REMEMBERED),
    ];
    this.memo = { count: 0, vectors, points };
  }

  /** The point whose wave matches the vector best. */
  strongestPoint(vector: ComplexVector): Float64Array {
    return withScratch(() => {
      this.use();
      const point = reserve(this.dimensions);
      kernels.scanLattice(upload(planesOf([vector], this.turns.length).values), point);
      return downloadDoubles(point, this.dimensions);
    });
  }

  /** Runs a kernel that searches the lattice, and keeps what it found. Call it within scratch memory. */
  during(search: () => void): void {
    const { memo } = this;
    this.use();
    const [vectors, points] = [uploadShorts(memo.vectors), upload(memo.points)];
    kernels.useMemo(REMEMBERED, memo.count, vectors, points);
    search();
    // Only the slot of the next one matters, once all are taken.
    const count = kernels.memoCount();
    memo.count = count > REMEMBERED ? REMEMBERED + (count % REMEMBERED) : count;
    downloadShorts(vectors, memo.vectors);
    memo.points.set(view(points, memo.points.length));
  }

  private use(): void {
    const { dimensions, rows, step, table, turns, waves } = this;
    const count = rows.length / (dimensions + 1);
    kernels.useLattice(turns.length, dimensions, step, uploadShorts(table), count, upload(rows), upload(waves));
  }
}

function tableOf(turns: Float64Array, reach: number): Int16Array {
  const [stride, steps] = [strideOf(turns.length), strideOf(reach + 1, BLOCK)];
  const table = new Int16Array(2 * stride * steps);
  const scale = FULL_SCALE / Math.sqrt(turns.length);
  for (let k = 0; k < steps; k++) {
    const start = 2 * stride * (k - (k % BLOCK)) + 4 * (k & 4) + 2 * (k & 3);
    for (const [i, turn] of turns.entries()) {
      const at = start + 32 * (i >> 1) + (i & 1);
      table[at] = Math.round(scale * Math.cos(k * turn));
      table[at + 8] = Math.round(scale * Math.sin(k * turn));
    }
  }
  return table;
}
