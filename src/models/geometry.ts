import { TURN } from '../linalg/angles.js';
import { combine, dot } from '../linalg/real.js';
import { deviation, mean, range, sum, tabulate } from '../linalg/statistics.js';
import { symmetricEigen } from '../linalg/symmetric-eigen.js';
import type { Point } from './spec.js';

/** An array whose rms extent along an axis is below this many wavelengths is flat along it. */
const FLAT = 1e-3;
/** And it is thin, as on uneven ground, below this many radians. */
const THIN_RADIANS = 0.5;
/** Room for direction cosines that were rounded. */
const LENGTH_TOLERANCE = 0.02;

export interface PrincipalAxes {
  /** Unit vectors along which the array has some extent, longest first. */
  readonly axes: readonly Float64Array[];
  /** The sensors' coordinates along those, in wavelengths from their centroid. */
  readonly coordinates: readonly Float64Array[];
}

export function principalAxes(positions: readonly Point[], wavelength: number): PrincipalAxes {
  const centred = range(3).map((axis) => {
    const values = tabulate(positions.length, (i) => positions[i][axis] / wavelength);
    const centre = mean(values);
    return values.map((value) => value - centre);
  });
  const axes = symmetricEigen(3, (i, j) => dot(centred[i], centred[j]) / positions.length)
    .filter(({ value }) => value > FLAT ** 2)
    .map(({ vector }) => vector);
  return { axes, coordinates: axes.map((axis) => combine(centred, axis, positions.length)) };
}

/** The axes, never the first, along which a source's move from the zenith to the horizon hardly turns the phases. */
export function thinAxes(coordinates: readonly Float64Array[]): number[] {
  return range(coordinates.length).filter((axis) => axis > 0 && TURN * deviation(coordinates[axis]) < THIN_RADIANS);
}

/** The positions without their parts along thin axes, as on level ground; undefined if they have none. */
export function levelled(positions: readonly Point[], wavelength: number): Point[] | undefined {
  const { axes, coordinates } = principalAxes(positions, wavelength);
  const thin = thinAxes(coordinates);
  const rise = (i: number, k: number): number =>
    wavelength * sum(thin.map((axis) => axes[axis][k] * coordinates[axis][i]));
  return thin.length > 0
    ? positions.map(([x, y, z], i) => [x - rise(i, 0), y - rise(i, 1), z - rise(i, 2)])
    : undefined;
}

/** Two cosines are taken along x and y, with the source on the side of positive z. Undefined unless they fit a unit vector. */
export function directionOfCosines([x, y, given]: readonly number[]): Point | undefined {
  const z = given ?? Math.sqrt(Math.max(0, 1 - x * x - y * y));
  const length = Math.hypot(x, y, z);
  return Math.abs(length - 1) <= LENGTH_TOLERANCE ? [x / length, y / length, z / length] : undefined;
}
