import { matrixOf, planesOf } from '../../kernels/planes.js';
import { correlate, packColumns } from '../../kernels/products.js';
import { type ComplexMatrix, columnOf, rowOf, zeroMatrix } from '../../linalg/complex.js';
import { applyAdjoint } from '../../linalg/dense.js';
import { range } from '../../linalg/statistics.js';

/** Of the matrix products alone. `single` uses SIMD and is several times quicker; keep its data near unit size. */
export type ProductPrecision = 'single' | 'double';

/** The function that multiplies every row of its argument by the adjoint of `matrix`. */
export function adjointProduct(
  matrix: ComplexMatrix,
  precision: ProductPrecision = 'double',
): (vectors: ComplexMatrix) => ComplexMatrix {
  if (precision === 'single') {
    const packed = packColumns(matrix.rows, matrix.columns, (j) => columnOf(matrix, j));
    return (vectors) => {
      const rows = range(vectors.rows).map((t) => rowOf(vectors, t));
      return matrixOf(correlate(packed, planesOf(rows, matrix.rows)));
    };
  }
  return (vectors) => {
    const products = zeroMatrix(vectors.rows, matrix.columns);
    for (let t = 0; t < vectors.rows; t++) applyAdjoint(matrix, rowOf(vectors, t), rowOf(products, t));
    return products;
  };
}
