import { angles, type ComplexVector, scaled, squaredNorm, times } from '../../linalg/complex.js';
import { leadingVector } from '../../linalg/leading-vector.js';
import { planesOf, vectorAt } from '../../linalg/planes.js';
import { correlate, gramOf, packColumns } from '../../linalg/product.js';
import { range, sum, tabulate } from '../../linalg/statistics.js';

const POWER_STEPS = 120;

/**
 * The covariance of sensors i and k is x_i conj(x_k) (A A^H)_ik. Multiplying it by conj(A A^H) leaves x x^H times
 * positive numbers, whose leading eigenvector has the gains' phases.
 */
export function spectralPhases(rows: readonly ComplexVector[], snapshots: readonly ComplexVector[]): Float64Array {
  const sensors = rows.length;
  const histories = range(sensors).map((i) => ({
    re: tabulate(snapshots.length, (t) => snapshots[t].re[i]),
    im: tabulate(snapshots.length, (t) => snapshots[t].im[i]),
  }));
  const [observed, expected] = [gramOf(histories), gramOf(rows)];
  const columns = range(sensors).map((k) => {
    const [seen, model] = [vectorAt(observed, k), vectorAt(expected, k)];
    const column = times({ re: seen.re, im: seen.im.map((value) => -value) }, model);
    column.re[k] = column.im[k] = 0;
    return column;
  });
  // The shift makes the largest eigenvalue the dominant one too.
  const shift = Math.sqrt(sum(columns.map(squaredNorm)) / sensors);
  for (const [k, column] of columns.entries()) column.re[k] = shift;
  const packed = packColumns(sensors, sensors, (k) => scaled(columns[k], 1 / (shift || 1)));
  return angles(
    leadingVector(sensors, (vector) => vectorAt(correlate(packed, planesOf([vector], sensors)), 0), POWER_STEPS),
  );
}
