import { zeros } from '../linalg/allocation.js';
import { type ComplexVector, over } from '../linalg/complex.js';
import { roots } from '../linalg/entrywise.js';
import { range, tabulate } from '../linalg/statistics.js';
import { kernels, type PursuitOutputs } from './instance.js';
import { WaveLattice } from './lattice.js';
import { download, downloadPlanes, reserve, upload, uploadPlanes, withScratch } from './memory.js';
import { type Planes, strideOf } from './planes.js';
import type { GramMatrix, PackedMatrix } from './products.js';
import { uploadTables } from './tables.js';

/** A matrix's columns, of length 1, in each of the layouts that the kernels read. */
export interface ColumnDictionary {
  readonly kind: 'columns';
  readonly atoms: Planes;
  readonly packed: PackedMatrix;
  readonly coarse: Int16Array;
}

export interface ListedWaves {
  readonly atoms: Int16Array;
  readonly points: Float32Array;
  readonly count: number;
}

/** Plane or spherical waves, and the grid on which they are sought. See wasm/pursuit/steering-atoms.ts. */
export interface WaveDictionary {
  readonly kind: 'waves';
  readonly dimensions: number;
  readonly coordinates: Float32Array;
  /** Absent for plane waves. */
  readonly squaredOffsets?: Float32Array;
  /** The sensors' mean coordinates, then their mean squared distance from there. */
  readonly centroid: readonly number[];
  readonly bounds: readonly number[];
  readonly grid: ListedWaves | WaveLattice;
  /** How many dimensions the atoms fill. */
  readonly span: number;
}

export type KernelDictionary = ColumnDictionary | WaveDictionary;

export interface FittedSource {
  /** A steering model's parameters, or a matrix's column index. */
  readonly parameters: Float64Array;
  readonly re: number;
  readonly im: number;
}

/** See wasm/pursuit/pursuit-task.ts. */
export interface PursuitRule {
  readonly threshold: number;
  readonly modelErrorShare: number;
  readonly penalty: number;
  readonly leastAtoms: number;
  readonly mostAtoms: number;
  /** Waves: the nats that each atom after the first pays besides. */
  readonly echoPenalty?: number;
  /** Columns: their inner products under the weights, if those are at hand. */
  readonly gram?: GramMatrix;
}

/** One entry for each snapshot. */
export interface FitSummaries {
  readonly atomCounts: Float64Array;
  readonly readingCounts: Float64Array;
  /** Its energy and its residual's, in some common unit. */
  readonly energies: Float64Array;
  readonly residuals: Float64Array;
}

export interface PursuitResult extends FitSummaries {
  /** The fitted waves at every sensor, before the gains. */
  readonly predictions: Planes;
  sourcesOf(snapshot: number): FittedSource[];
  /** The same sources' powers alone. */
  powersOf(snapshot: number): number[];
}

/** Tells the kernels, until the scratch memory is freed, how to correct and weigh the snapshots that they load. */
export function useWeights(weights: Float64Array, gains: ComplexVector): void {
  const re = roots(weights);
  const corrections = over({ re, im: zeros(re.length) }, gains);
  kernels.useSensors(re.length, uploadPlanes(corrections.re, corrections.im), uploadPlanes(re));
}

export function useWaves({ dimensions, coordinates, squaredOffsets, centroid, bounds }: WaveDictionary): void {
  kernels.useSteeringModel(
    dimensions,
    upload(coordinates),
    squaredOffsets ? upload(squaredOffsets) : 0,
    upload(centroid),
    upload(bounds),
  );
}

function useColumns({ packed, coarse, atoms }: ColumnDictionary, gram?: GramMatrix): void {
  const optional = gram ? [gram.values, gram.coarse, gram.inverseLengths] : [];
  const tables = uploadTables(packed.values, coarse, atoms.values, ...optional);
  kernels.useColumns(atoms.count, tables[0], tables[1], tables[2], tables[3] ?? 0);
  if (gram) kernels.useCoarseGram(atoms.count, tables[4], tables[5]);
}

export function pursueSnapshots(
  dictionary: KernelDictionary,
  snapshots: Planes,
  { gains, weights }: { readonly gains: ComplexVector; readonly weights: Float64Array },
  rule: PursuitRule,
): PursuitResult {
  const { count } = snapshots;
  const floats = 2 * snapshots.stride * count;
  const parameterCount = dictionary.kind === 'waves' ? dictionary.dimensions : 1;
  const slots = count * rule.mostAtoms;

  return withScratch(() => {
    const [predictions, readings] = [reserve(floats), upload(snapshots.values)];
    useWeights(weights, gains);
    kernels.usePursuitRule(rule.threshold, rule.modelErrorShare, rule.penalty, rule.leastAtoms, rule.mostAtoms);
    const outputs: PursuitOutputs = [
      reserve(4 * strideOf(count)),
      reserve(slots * parameterCount),
      reserve(2 * slots),
      predictions,
    ];
    if (dictionary.kind === 'waves') {
      useWaves(dictionary);
      kernels.useField(dictionary.span, rule.echoPenalty ?? 0);
      searchOn(dictionary.grid, () => kernels.pursueSources(readings, count, ...outputs));
    } else {
      useColumns(dictionary, rule.gram);
      kernels.pursueColumns(readings, count, ...outputs);
    }

    const [atomCounts, readingCounts, energies, residuals] = downloadPlanes(outputs[0], 4, count);
    const firstSlots = firstSlotsOf(atomCounts);
    const parameters = download(outputs[1], firstSlots[count] * parameterCount);
    const amplitudes = download(outputs[2], 2 * firstSlots[count]);
    const sourceAt = (slot: number): FittedSource => ({
      parameters: tabulate(parameterCount, (k) => parameters[slot * parameterCount + k]),
      re: amplitudes[2 * slot],
      im: amplitudes[2 * slot + 1],
    });
    const powerAt = (slot: number): number => amplitudes[2 * slot] ** 2 + amplitudes[2 * slot + 1] ** 2;
    return {
      atomCounts,
      readingCounts,
      energies,
      residuals,
      predictions: { ...snapshots, values: download(predictions, floats) },
      sourcesOf: (t) => range(atomCounts[t]).map((k) => sourceAt(firstSlots[t] + k)),
      powersOf: (t) => range(atomCounts[t]).map((k) => powerAt(firstSlots[t] + k)),
    };
  });
}

function searchOn(grid: WaveDictionary['grid'], search: () => void): void {
  if (grid instanceof WaveLattice) {
    kernels.useGrid(0, 0, 0);
    grid.during(search);
  } else {
    const [atoms, points] = uploadTables(grid.atoms, grid.points);
    kernels.useGrid(atoms, points, grid.count);
    search();
  }
}

/** The snapshots' sources lie one after another. This gives where each one's begin, and where they all end. */
function firstSlotsOf(atomCounts: Float64Array): Int32Array {
  const slots = new Int32Array(atomCounts.length + 1);
  for (let t = 1; t < slots.length; t++) slots[t] = slots[t - 1] + atomCounts[t - 1];
  return slots;
}
