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
  subtractProjection(
    matrix: Pointer,
    rowBytes: number,
    vectors: Pointer,
    count: number,
    plane: number,
    wave: Pointer,
  ): void;
  usePursuitTask(
    sensors: number,
    corrections: Pointer,
    rootWeights: Pointer,
    threshold: number,
    leastShare: number,
    penalty: number,
    least: number,
    most: number,
  ): void;
  useSteeringModel(
    dimensions: number,
    coordinates: Pointer,
    squaredOffsets: Pointer,
    centroid: Pointer,
    bounds: Pointer,
  ): void;
  pursueColumns(
    packed: Pointer,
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

export function download(pointer: Pointer, floats: number): Float32Array {
  return view(pointer, floats).slice();
}
