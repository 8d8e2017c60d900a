import type { ComplexMatrix, ComplexVector } from '../src/linalg/complex.js';
import type { Random } from './random.js';

export const DEGREE = Math.PI / 180;

export const amplitudeOfDb = (db: number): number => 10 ** (db / 20);

export function filledVector(length: number, value: number): ComplexVector {
  return { re: new Float64Array(length).fill(value), im: new Float64Array(length) };
}

export function cloneVector({ re, im }: ComplexVector): ComplexVector {
  return { re: re.slice(), im: im.slice() };
}

/** Multiplies one entry by amplitude * exp(j phase), in place. */
export function scaleEntry({ re, im }: ComplexVector, index: number, amplitude: number, phase: number): void {
  const cos = amplitude * Math.cos(phase);
  const sin = amplitude * Math.sin(phase);
  const real = re[index] * cos - im[index] * sin;
  im[index] = re[index] * sin + im[index] * cos;
  re[index] = real;
}

/** Circular Gaussian entries whose mean power is scale squared. */
export function gaussianVector(random: Random, length: number, scale = 1): ComplexVector {
  const plane = (): Float64Array => new Float64Array(length).map(() => scale * Math.SQRT1_2 * random.gaussian());
  return { re: plane(), im: plane() };
}

/** Circular Gaussian entries, scaled so that columns have unit norm on average. */
export function gaussianMatrix(random: Random, rows: number, columns: number): ComplexMatrix {
  return { rows, columns, ...gaussianVector(random, rows * columns, 1 / Math.sqrt(rows)) };
}

/** re, im of each entry, one vector after another. */
export function interleaved(vectors: readonly ComplexVector[]): Float64Array {
  const { length } = vectors[0].re;
  return new Float64Array(2 * length * vectors.length).map((_, at) => {
    const { re, im } = vectors[Math.floor(at / (2 * length))];
    return (at % 2 === 0 ? re : im)[(at >> 1) % length];
  });
}
