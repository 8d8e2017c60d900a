import { InputError } from '../errors.js';
import type { ComplexMatrix, ComplexVector } from './complex.js';
import { largestPart } from './vectors.js';

export function checkFinite(values: ComplexVector, name: string): void {
  if (Number.isFinite(largestPart(values))) return;
  const at = values.re.findIndex((re, i) => !Number.isFinite(re) || !Number.isFinite(values.im[i]));
  const columns = 'columns' in values ? Number(values.columns) : 0;
  const place = columns ? `row ${Math.floor(at / columns)}, column ${at % columns}` : `entry ${at}`;
  throw new InputError(`The ${name} has a value that is not finite at ${place}, counting from 0. Mend or remove it.`);
}

export function checkMatrix(matrix: ComplexMatrix): void {
  checkFinite(matrix, 'matrix');
  if (largestPart(matrix) === 0) throw new InputError('The matrix is empty or all zeros. Give it sensors x atoms.');
}

export function checkLength({ re, im }: ComplexVector, sensors: number, name = 'readings'): void {
  if (re.length === sensors && im.length === sensors) return;
  throw new InputError(`There are ${re.length} ${name}, but the model has ${sensors} sensors. Give one a sensor.`);
}

export function checkSnapshot(snapshot: ComplexVector, sensors: number): void {
  checkLength(snapshot, sensors);
  checkFinite(snapshot, 'snapshot');
}

export function checkCoefficients(start: ComplexVector, atoms: number): void {
  checkFinite(start, 'start');
  if (start.re.length === atoms) return;
  throw new InputError(`The start has ${start.re.length} coefficients, but there are ${atoms} atoms.`);
}

export function checkAmount(value: number, name: string): void {
  if (!(value >= 0 && Number.isFinite(value)))
    throw new InputError(`${name} must be finite and 0 or more, not ${value}.`);
}
