import type { Samples } from '../arrays/types.js';
import type { Warn } from '../text.js';
import { createNarrower } from './narrow.js';
import type { CovarianceFile } from './types.js';

/** For each time, every band's upper triangle as on the wire. */
export async function* integrationsOf(file: CovarianceFile, warn?: Warn): AsyncGenerator<Float32Array[]> {
  const narrowers = Array.from({ length: file.bands }, () => createNarrower(file.name, warn));
  let bands: Float32Array[] = [];
  for await (const matrix of file.matrices()) {
    const upper = upperTriangle(matrix, file.sensors);
    bands.push(file.precision === 'single' ? Float32Array.from(upper) : narrowers[bands.length](upper));
    if (bands.length < file.bands) continue;
    yield bands;
    bands = [];
  }
}

/** An entry that is flagged on either side of the diagonal is flagged. */
function upperTriangle(matrix: Samples, size: number): Float64Array {
  const upper = new Float64Array(size * (size + 1));
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = i; j < size; j++) {
      const [own, mirror] = [2 * (i * size + j), 2 * (j * size + i)];
      upper[at++] = (matrix[own] + matrix[mirror]) / 2;
      upper[at++] = (matrix[own + 1] - matrix[mirror + 1]) / 2;
    }
  }
  return upper;
}
