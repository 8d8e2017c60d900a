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
  return { re: new Float64Array(length), im: new Float64Array(length) };
}

export function onesVector(length: number): ComplexVector {
  return { re: new Float64Array(length).fill(1), im: new Float64Array(length) };
}

export function copyVector(vector: ComplexVector): ComplexVector {
  return { re: vector.re.slice(), im: vector.im.slice() };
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
