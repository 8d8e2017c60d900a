import { planesOf } from '../kernels/planes.js';
import { correlate, packColumns } from '../kernels/products.js';
import type { ComplexVector } from '../linalg/complex.js';

/** Squared coherences of two atoms that are a quarter of a beam apart, and half a beam. */
export const BEAM = { quarter: 0.88, half: 0.6 };

/** |a^H b|^2 for every unit vector a of one list and b of another. */
export function coherences(
  rows: readonly ComplexVector[],
  columns: readonly ComplexVector[] = rows,
): (row: number, column: number) => number {
  if (rows.length === 0 || columns.length === 0) return () => 0;
  const { length } = rows[0].re;
  const { values, stride } = correlate(
    packColumns(length, columns.length, (j) => columns[j]),
    planesOf(rows, length),
  );
  return (row, column) => values[2 * stride * row + column] ** 2 + values[2 * stride * row + stride + column] ** 2;
}

/** Each unit vector joins the closest group whose first member is within `closeness`, or starts a new one. */
export function groupByDirection(units: readonly ComplexVector[], closeness: number): number[][] {
  const coherence = coherences(units);
  const groups: number[][] = [];
  for (let k = 0; k < units.length; k++) {
    let closest: number[] | undefined;
    let best = closeness;
    for (const group of groups) {
      const value = coherence(k, group[0]);
      if (value > best) [closest, best] = [group, value];
    }
    if (closest) closest.push(k);
    else groups.push([k]);
  }
  return groups;
}
