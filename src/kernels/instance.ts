import { KERNELS_BASE64 } from './generated/kernels.js';

/** A byte offset into the kernels' memory. */
export type Pointer = number;

type PursuitOutputs = [summaries: Pointer, parameters: Pointer, coefficients: Pointer, predictions: Pointer];

/** The exports of assembly/, where each is described. Vectors are laid out as in planes.ts; `plane` is in bytes. */
interface Kernels {
  readonly memory: WebAssembly.Memory;
  allocate(bytes: number): Pointer;
  release(mark: Pointer): void;
  analyseFrame(
    frame: Pointer,
    hop: number,
    channels: number,
    clipLevel: number,
    weights: Pointer,
    bands: number,
    folded: Pointer,
    out: Pointer,
  ): void;
  correlate(
    packed: Pointer,
    rows: number,
    columns: number,
    vectors: Pointer,
    plane: number,
    count: number,
    out: Pointer,
  ): void;
  correlateCoarsely(packed: Pointer, rows: number, columns: number, vector: Pointer, plane: number, out: Pointer): void;
  subtractProjection(
    matrix: Pointer,
    rowBytes: number,
    vectors: Pointer,
    count: number,
    wave: Pointer,
    scale: number,
    sums: Pointer,
  ): void;
  writeAtomMoves(atom: Pointer, out: Pointer): void;
  writeSourceMoves(source: Pointer, workspace: Pointer, bounded: boolean, out: Pointer): void;
  loadSnapshot(snapshot: Pointer): void;
  useSensors(sensors: number, corrections: Pointer, rootWeights: Pointer): void;
  usePursuitRule(threshold: number, leastShare: number, penalty: number, least: number, most: number): void;
  useSteeringModel(
    dimensions: number,
    coordinates: Pointer,
    squaredOffsets: Pointer,
    centroid: Pointer,
    bounds: Pointer,
  ): void;
  pursueColumns(
    packed: Pointer,
    coarse: Pointer,
    atoms: Pointer,
    gram: Pointer,
    columns: number,
    snapshots: Pointer,
    count: number,
    ...outputs: PursuitOutputs
  ): void;
  useGrid(packed: Pointer, points: Pointer, pointCount: number, span: number, laterPenalty: number): void;
  pursueSources(snapshots: Pointer, count: number, ...outputs: PursuitOutputs): void;
  subtractPredictions(
    readings: Pointer,
    predictions: Pointer,
    gains: Pointer,
    count: number,
    plane: number,
    out: Pointer,
  ): void;
  accumulateSensorSums(
    readings: Pointer,
    predictions: Pointer,
    residuals: Pointer,
    gainWeights: Pointer,
    noiseWeights: Pointer,
    count: number,
    plane: number,
    out: Pointer,
  ): void;
  predictDrift(state: Pointer, sensors: number, batches: number, variances: Pointer): void;
  updateDrift(state: Pointer, sensors: number, offsets: Pointer, noises: Pointer): void;
  fitEvidence(readings: number, freedom: number, residualShare: number): number;
  scoreSnapshots(
    summaries: Pointer,
    count: number,
    atomCost: number,
    candidates: number,
    echoPenalty: number,
    evenness: number,
    doubt: number,
    out: Pointer,
  ): void;
  weighSnapshots(
    summaries: Pointer,
    evidence: Pointer,
    count: number,
    atomCost: number,
    doubt: number,
    single: boolean,
    gainWeights: Pointer,
    noiseWeights: Pointer,
    totals: Pointer,
  ): void;
  unpack(samples: Pointer, count: number, sensors: number, out: Pointer, finiteCounts: Pointer): void;
  columnLevels(values: Pointer, count: number, plane: number, out: Pointer): void;
  maskOutliers(
    values: Pointer,
    readings: Pointer,
    count: number,
    plane: number,
    levels: Pointer,
    octaves: number,
  ): number;
  scaleFloats(values: Pointer, bytes: number, factor: number): void;
  findPeaks(readings: Pointer, count: number, plane: number, closeness: number, out: Pointer): void;
}

const binary = Uint8Array.from(atob(KERNELS_BASE64), (character) => character.charCodeAt(0));

/** One instance a thread. It keeps nothing between calls, so any number of calibrators can share it. */
export const kernels = new WebAssembly.Instance(new WebAssembly.Module(binary)).exports as unknown as Kernels;

const RECYCLED_BUFFERS = 4;
const RECYCLED_FLOATS = { least: 2 ** 10, most: 2 ** 20 };
const spares: Float32Array[] = [];
let lent = RECYCLED_BUFFERS;

/** Runs `work`, then frees all the kernel memory that it took. */
export function withScratch<T>(work: () => T): T {
  const mark = kernels.allocate(0);
  try {
    return work();
  } finally {
    kernels.release(mark);
  }
}

/** Not cleared. A SIMD load may run up to 64 bytes past the last value. */
export function reserve(floats: number): Pointer {
  return kernels.allocate(4 * floats + 64);
}

/** Valid only until the next reservation, which may move the memory. */
export function view(pointer: Pointer, floats: number): Float32Array {
  return new Float32Array(kernels.memory.buffer, pointer, floats);
}

export function upload(values: ArrayLike<number>): Pointer {
  const pointer = reserve(values.length);
  view(pointer, values.length).set(values);
  return pointer;
}

export function uploadShorts(values: Int16Array): Pointer {
  const pointer = reserve(Math.ceil(values.length / 2));
  new Int16Array(kernels.memory.buffer, pointer, values.length).set(values);
  return pointer;
}

export function downloadDoubles(pointer: Pointer, floats: number): Float64Array {
  return new Float64Array(view(pointer, floats));
}

export function download(pointer: Pointer, floats: number): Float32Array {
  if (floats < RECYCLED_FLOATS.least || floats > RECYCLED_FLOATS.most || lent >= RECYCLED_BUFFERS)
    return view(pointer, floats).slice();
  if (!(spares[lent]?.length >= floats)) spares[lent] = new Float32Array(floats);
  const copy = spares[lent++].subarray(0, floats);
  copy.set(view(pointer, floats));
  return copy;
}

/** Runs `work` with its first large downloads in buffers that the next call reuses, so it must keep none of them. */
export function recyclingDownloads<T>(work: () => T): T {
  lent = 0;
  try {
    return work();
  } finally {
    lent = RECYCLED_BUFFERS;
  }
}
