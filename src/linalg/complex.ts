import { copyOf, zeros } from './allocation.js';
/** Complex values as two planes, the layout that the SIMD kernels use too. */
export interface ComplexVector {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** Row-major: entry (i, j) is at i * columns + j. */
export interface ComplexMatrix extends ComplexVector {
  readonly rows: number;
  readonly columns: number;
}

export function zeroVector(length: number): ComplexVector {
  return { re: zeros(length), im: zeros(length) };
}

export function onesVector(length: number): ComplexVector {
  return { re: zeros(length).fill(1), im: zeros(length) };
}

export function copyVector(vector: ComplexVector): ComplexVector {
  return { re: copyOf(vector.re), im: copyOf(vector.im) };
}

export function zeroMatrix(rows: number, columns: number): ComplexMatrix {
  return { rows, columns, ...zeroVector(rows * columns) };
}

/** A view of one row; writes go to the matrix. */
export function rowOf(matrix: ComplexMatrix, row: number): ComplexVector {
  const start = row * matrix.columns;
  const end = start + matrix.columns;
  return { re: matrix.re.subarray(start, end), im: matrix.im.subarray(start, end) };
}

export function squaredNorm({ re, im }: ComplexVector): number {
  let sum = 0;
  for (let i = 0; i < re.length; i++) sum += re[i] * re[i] + im[i] * im[i];
  return sum;
}

export function fromPolar(phases: Float64Array, amplitudes?: Float64Array): ComplexVector {
  const vector = zeroVector(phases.length);
  for (let i = 0; i < phases.length; i++) {
    const amplitude = amplitudes ? amplitudes[i] : 1;
    vector.re[i] = amplitude * Math.cos(phases[i]);
    vector.im[i] = amplitude * Math.sin(phases[i]);
  }
  return vector;
}

/** exp of each entry: gains from log gains. */
export function exponentialOf({ re, im }: ComplexVector): ComplexVector {
  return fromPolar(im, re.map(Math.exp));
}

export function powers({ re, im }: ComplexVector): Float64Array {
  const values = zeros(re.length);
  for (let i = 0; i < re.length; i++) values[i] = re[i] * re[i] + im[i] * im[i];
  return values;
}

export function magnitudes({ re, im }: ComplexVector): Float64Array {
  const values = zeros(re.length);
  for (let i = 0; i < re.length; i++) values[i] = Math.sqrt(re[i] * re[i] + im[i] * im[i]);
  return values;
}

export function angles({ re, im }: ComplexVector): Float64Array {
  const values = zeros(re.length);
  for (let i = 0; i < re.length; i++) values[i] = Math.atan2(im[i], re[i]);
  return values;
}

/** Entry by entry. */
export function times(a: ComplexVector, b: ComplexVector): ComplexVector {
  const product = zeroVector(a.re.length);
  for (let i = 0; i < a.re.length; i++) {
    product.re[i] = a.re[i] * b.re[i] - a.im[i] * b.im[i];
    product.im[i] = a.re[i] * b.im[i] + a.im[i] * b.re[i];
  }
  return product;
}

/** Entry by entry; 0 where the divisor is 0. */
export function over(a: ComplexVector, b: ComplexVector): ComplexVector {
  const quotient = zeroVector(a.re.length);
  for (let i = 0; i < a.re.length; i++) {
    const power = b.re[i] * b.re[i] + b.im[i] * b.im[i];
    if (power === 0) continue;
    quotient.re[i] = (a.re[i] * b.re[i] + a.im[i] * b.im[i]) / power;
    quotient.im[i] = (a.im[i] * b.re[i] - a.re[i] * b.im[i]) / power;
  }
  return quotient;
}

/** The sum of conj(a) b. */
export function inner(a: ComplexVector, b: ComplexVector): [re: number, im: number] {
  let re = 0;
  let im = 0;
  for (let i = 0; i < a.re.length; i++) {
    re += a.re[i] * b.re[i] + a.im[i] * b.im[i];
    im += a.re[i] * b.im[i] - a.im[i] * b.re[i];
  }
  return [re, im];
}

/** |a^H b|^2, which is from 0 to 1 for unit vectors. */
export function squaredCoherence(a: ComplexVector, b: ComplexVector): number {
  const [re, im] = inner(a, b);
  return re * re + im * im;
}

export function columnOf({ rows, columns, re, im }: ComplexMatrix, column: number): ComplexVector {
  const vector = zeroVector(rows);
  for (let i = 0; i < rows; i++) {
    vector.re[i] = re[i * columns + column];
    vector.im[i] = im[i * columns + column];
  }
  return vector;
}

/** Times a real number, or entry by entry times real numbers. */
export function scaled({ re, im }: ComplexVector, factor: number | Float64Array): ComplexVector {
  const vector = zeroVector(re.length);
  for (let i = 0; i < re.length; i++) {
    const value = typeof factor === 'number' ? factor : factor[i];
    vector.re[i] = re[i] * value;
    vector.im[i] = im[i] * value;
  }
  return vector;
}

/** Scaled to length 1; a zero vector stays zero. */
export function normalised(vector: ComplexVector): ComplexVector {
  return scaled(vector, 1 / (Math.sqrt(squaredNorm(vector)) || 1));
}

/** The part of a vector that lies along another. */
export function projection(vector: ComplexVector, onto: ComplexVector): ComplexVector {
  const power = squaredNorm(onto) || 1;
  const [re, im] = inner(onto, vector).map((part) => part / power);
  return {
    re: onto.re.map((value, i) => re * value - im * onto.im[i]),
    im: onto.im.map((value, i) => re * value + im * onto.re[i]),
  };
}

/** Shares the real parts with its argument. */
export function conjugate({ re, im }: ComplexVector): ComplexVector {
  return { re, im: im.map((value) => -value) };
}

/** Vector i of the result holds entry i of each given vector. */
export function transposed(vectors: readonly ComplexVector[]): ComplexVector[] {
  const matrix = zeroMatrix(vectors[0].re.length, vectors.length);
  for (const [k, { re, im }] of vectors.entries()) {
    for (let i = 0; i < re.length; i++) {
      matrix.re[i * vectors.length + k] = re[i];
      matrix.im[i * vectors.length + k] = im[i];
    }
  }
  return Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));
}
