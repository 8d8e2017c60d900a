import { InputError } from '../errors.js';
import type { ComplexVector } from '../linalg/complex.js';

/**
 * Corrects snapshots, laid out as on the wire, by dividing each reading by its sensor's gain. NaN stays NaN.
 * `sensors` names the block's columns; empty means every sensor, in order.
 */
export function divideByGains(
  samples: ArrayLike<number>,
  gains: ComplexVector,
  sensors: readonly number[] = [],
): Float32Array {
  const corrected = new Float32Array(samples);
  divideInPlace(corrected, gains, sensors);
  return corrected;
}

/** As `divideByGains`, in the samples' own precision. */
export function divideInPlace(
  samples: Float32Array | Float64Array,
  gains: ComplexVector,
  sensors: readonly number[] = [],
): void {
  const columns = sensors.length || gains.re.length;
  if (samples.length % (2 * columns) !== 0) {
    throw new InputError(`${samples.length} values are not whole snapshots of ${columns} sensors (re, im for each).`);
  }
  for (let column = 0; column < columns; column++) {
    const sensor = sensors.length > 0 ? sensors[column] : column;
    if (!(sensor in gains.re)) throw new InputError(`There is no sensor ${sensor} among ${gains.re.length} gains.`);
    const power = gains.re[sensor] ** 2 + gains.im[sensor] ** 2;
    const inverseRe = gains.re[sensor] / power;
    const inverseIm = -gains.im[sensor] / power;
    for (let at = 2 * column; at < samples.length; at += 2 * columns) {
      const re = samples[at];
      const im = samples[at + 1];
      samples[at] = re * inverseRe - im * inverseIm;
      samples[at + 1] = re * inverseIm + im * inverseRe;
    }
  }
}
