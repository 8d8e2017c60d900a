import { InputError } from '../errors.js';
import type { Samples } from '../files/arrays/types.js';
import { checkOutputName } from '../files/known-formats.js';
import { writeNpy } from '../files/npy/writer.js';
import { writeOutput } from '../files/output.js';
import type { CovarianceFile } from '../files/recordings/types.js';
import type { ComplexVector } from '../linalg/complex.js';
import { divideInPlace } from './divide.js';
import { type CorrectionJob, gainsFor, warnOfSilent } from './job.js';

/** x_i conj(x_j), row by row. */
function productsOf({ re, im }: ComplexVector): ComplexVector {
  const entries = { length: re.length ** 2 };
  const each = (value: (i: number, j: number) => number): Float64Array =>
    Float64Array.from(entries, (_, at) => value(Math.floor(at / re.length), at % re.length));
  return { re: each((i, j) => re[i] * re[j] + im[i] * im[j]), im: each((i, j) => im[i] * re[j] - re[i] * im[j]) };
}

/** Divides each R_ij by x_i conj(x_j), in the file's own shape, units and precision. Returns what was written. */
export async function correctCovariances(
  job: CorrectionJob,
  source: CovarianceFile,
  frequencies?: readonly number[],
): Promise<string> {
  const { name, shape, times, bands, sensors, precision } = source;
  if (job.out === '-') throw new InputError(`${name} holds covariances, not samples. Give --out a .npy file.`);
  checkOutputName(job.out, 'Covariances', ['.npy']);
  const divisors = gainsFor(job, frequencies).map(productsOf);
  warnOfSilent(job);
  async function* corrected(): AsyncGenerator<Samples> {
    let done = 0;
    for await (const matrix of source.matrices()) {
      divideInPlace(matrix, divisors[done++ % bands]);
      job.progress(Math.floor(done / bands), times);
      yield matrix;
    }
  }
  await writeOutput(job.out, job.inputs, (file) =>
    writeNpy(file, { rowShape: shape.slice(1), precision }, corrected()),
  );
  return `${times} covariance${times === 1 ? '' : 's'} of ${sensors} sensors${bands > 1 ? ` in ${bands} bands` : ''}`;
}
