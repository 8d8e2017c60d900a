import { type ComplexMatrix, type ComplexVector, rowOf, zeroMatrix, zeroVector } from './complex.js';
import { addMultiple } from './vectors.js';

/** out = A x */
export function apply(matrix: ComplexMatrix, x: ComplexVector, out = zeroVector(matrix.rows)): ComplexVector {
  const { rows, columns, re, im } = matrix;
  const { re: xRe, im: xIm } = x;
  for (let i = 0, at = 0; i < rows; i++) {
    let sumRe = 0;
    let sumIm = 0;
    for (let j = 0; j < columns; j++, at++) {
      sumRe += re[at] * xRe[j] - im[at] * xIm[j];
      sumIm += re[at] * xIm[j] + im[at] * xRe[j];
    }
    out.re[i] = sumRe;
    out.im[i] = sumIm;
  }
  return out;
}

/** out = A^H x. Zeros in x cost nothing. */
export function applyAdjoint(matrix: ComplexMatrix, x: ComplexVector, out = zeroVector(matrix.columns)): ComplexVector {
  const { rows, columns, re, im } = matrix;
  const outRe = out.re.fill(0);
  const outIm = out.im.fill(0);
  for (let i = 0; i < rows; i++) {
    const xRe = x.re[i];
    const xIm = x.im[i];
    if (xRe === 0 && xIm === 0) continue;
    for (let j = 0, at = i * columns; j < columns; j++, at++) {
      outRe[j] += re[at] * xRe + im[at] * xIm;
      outIm[j] += re[at] * xIm - im[at] * xRe;
    }
  }
  return out;
}

/** The conjugate transpose. */
export function adjointOf({ rows, columns, re, im }: ComplexMatrix): ComplexMatrix {
  const adjoint = zeroMatrix(columns, rows);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      adjoint.re[j * rows + i] = re[i * columns + j];
      adjoint.im[j * rows + i] = -im[i * columns + j];
    }
  }
  return adjoint;
}

export function setRow(matrix: ComplexMatrix, row: number, values: ComplexVector): void {
  matrix.re.set(values.re, row * matrix.columns);
  matrix.im.set(values.im, row * matrix.columns);
}

export function selectRows(matrix: ComplexMatrix, rows: readonly number[]): ComplexMatrix {
  const selection = zeroMatrix(rows.length, matrix.columns);
  for (const [to, from] of rows.entries()) setRow(selection, to, rowOf(matrix, from));
  return selection;
}

export function columnSquaredNorms({ rows, columns, re, im }: ComplexMatrix): Float64Array {
  const norms = new Float64Array(columns);
  for (let i = 0, at = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++, at++) norms[j] += re[at] * re[at] + im[at] * im[at];
  }
  return norms;
}

/** Multiplies each column by its factor. */
export function timesColumns(matrix: ComplexMatrix, factors: ComplexVector): ComplexMatrix {
  const { rows, columns, re, im } = matrix;
  const product = zeroMatrix(rows, columns);
  for (let t = 0, at = 0; t < rows; t++) {
    for (let i = 0; i < columns; i++, at++) {
      product.re[at] = re[at] * factors.re[i] - im[at] * factors.im[i];
      product.im[at] = re[at] * factors.im[i] + im[at] * factors.re[i];
    }
  }
  return product;
}

/** For each column, the sum of conj(a) b. */
export function columnInners(a: ComplexMatrix, b: ComplexMatrix): ComplexVector {
  const sums = zeroVector(a.columns);
  for (let t = 0, at = 0; t < a.rows; t++) {
    for (let i = 0; i < a.columns; i++, at++) {
      sums.re[i] += a.re[at] * b.re[at] + a.im[at] * b.im[at];
      sums.im[i] += a.re[at] * b.im[at] - a.im[at] * b.re[at];
    }
  }
  return sums;
}

/** Multiplies each row by its factor. */
export function timesRows(matrix: ComplexMatrix, factors: ComplexVector): ComplexMatrix {
  const product = zeroMatrix(matrix.rows, matrix.columns);
  for (let i = 0; i < matrix.rows; i++) addMultiple(rowOf(product, i), rowOf(matrix, i), factors.re[i], factors.im[i]);
  return product;
}
