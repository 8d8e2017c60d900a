import { copyOf } from '../linalg/allocation.js';
import { kernels, type Pointer } from './instance.js';
import { strideOf } from './planes.js';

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

/** Real vectors of one length, each padded with zeros to a plane. */
export function uploadPlanes(...vectors: Float64Array[]): Pointer {
  const stride = strideOf(vectors[0].length);
  const pointer = reserve(stride * vectors.length);
  const planes = view(pointer, stride * vectors.length).fill(0);
  for (let k = 0; k < vectors.length; k++) planes.set(vectors[k], k * stride);
  return pointer;
}

export function uploadShorts(values: Int16Array): Pointer {
  const pointer = reserve(Math.ceil(values.length / 2));
  store(pointer, values);
  return pointer;
}

/** Copies the values' bytes as they are. */
export function store(pointer: Pointer, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
  new Uint8Array(kernels.memory.buffer).set(new Uint8Array(buffer, byteOffset, byteLength), pointer);
}

export function downloadDoubles(pointer: Pointer, floats: number): Float64Array {
  return copyOf(view(pointer, floats));
}

/** Real vectors that lie in planes one after another. */
export function downloadPlanes(pointer: Pointer, count: number, length: number): Float64Array[] {
  const planes: Float64Array[] = [];
  for (let k = 0; k < count; k++) planes.push(downloadDoubles(pointer + 4 * k * strideOf(length), length));
  return planes;
}

/** A copy, which the caller may keep. Unlike `slice`, the constructor does not clear its memory first. */
export function download(pointer: Pointer, floats: number): Float32Array {
  return new Float32Array(view(pointer, floats));
}

export function downloadShorts(pointer: Pointer, into: Int16Array): void {
  into.set(new Int16Array(kernels.memory.buffer, pointer, into.length));
}
