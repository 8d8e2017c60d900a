import { copyOf } from '../linalg/allocation.js';
import { type ComplexMatrix, type ComplexVector, zeroMatrix } from '../linalg/complex.js';

/**
 * Single-precision complex vectors as the kernels take them: for each, a plane of real parts and then a plane of
 * imaginary ones, both padded with zeros to `stride`.
 */
export interface Planes {
  readonly count: number;
  readonly length: number;
  readonly stride: number;
  readonly values: Float32Array;
}

export function strideOf(length: number, lanes = 4): number {
  return Math.ceil(length / lanes) * lanes;
}

export function zeroPlanes(count: number, length: number): Planes {
  const stride = strideOf(length);
  return { count, length, stride, values: new Float32Array(count * 2 * stride) };
}

/** Real vectors of one length, each padded to a plane. */
export function realPlanes(vectors: readonly Float64Array[], padding = 0): Float32Array {
  const stride = strideOf(vectors[0]?.length ?? 0);
  const values = new Float32Array(vectors.length * stride).fill(padding);
  for (const [k, vector] of vectors.entries()) values.set(vector, k * stride);
  return values;
}

function setVector(planes: Planes, index: number, vector: ComplexVector): void {
  planes.values.set(vector.re, 2 * index * planes.stride);
  planes.values.set(vector.im, (2 * index + 1) * planes.stride);
}

export function vectorAt({ length, stride, values }: Planes, index: number): ComplexVector {
  const start = 2 * index * stride;
  return {
    re: copyOf(values.subarray(start, start + length)),
    im: copyOf(values.subarray(start + stride, start + stride + length)),
  };
}

export function planesOf(vectors: readonly ComplexVector[], length: number): Planes {
  const planes = zeroPlanes(vectors.length, length);
  for (const [index, vector] of vectors.entries()) setVector(planes, index, vector);
  return planes;
}

/** One row for each vector. */
export function matrixOf({ count, length, stride, values }: Planes): ComplexMatrix {
  const matrix = zeroMatrix(count, length);
  for (let t = 0; t < count; t++) {
    matrix.re.set(values.subarray(2 * t * stride, 2 * t * stride + length), t * length);
    matrix.im.set(values.subarray((2 * t + 1) * stride, (2 * t + 1) * stride + length), t * length);
  }
  return matrix;
}

export function pickVectors(planes: Planes, indices: readonly number[]): Planes {
  const size = 2 * planes.stride;
  const values = new Float32Array(indices.length * size);
  for (const [k, index] of indices.entries())
    values.set(planes.values.subarray(index * size, (index + 1) * size), k * size);
  return { ...planes, count: indices.length, values };
}
