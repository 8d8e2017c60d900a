import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { createRandom, matrixScene, simulateArray } from '../../simulators/index.js';
import { writeNpy } from '../../src/files/npy/writer.js';

export const BATCH = 256;
export const SPARSITY = 8;

/** The case that most targets name: 64 sensors, 128 atoms, 8 of them in each snapshot, 30 dB. */
export function standardArray(seed = 1) {
  const scene = matrixScene(createRandom(seed), { sensors: 64, atoms: 128, sparsity: SPARSITY });
  return simulateArray({ scene, seed, snrDb: 30, gains: { degrees: 30 } });
}

export async function writeWith(path, write) {
  const file = await open(path, 'w');
  await write(file).finally(() => file.close());
  return path;
}

export function saveNpy(path, columns, blocks, precision = 'single') {
  return writeWith(path, (file) => writeNpy(file, { rowShape: [columns], precision }, blocks));
}

export function interleave({ re, im }) {
  return Float64Array.from({ length: 2 * re.length }, (_, at) => (at % 2 ? im : re)[at >> 1]);
}

/** Writes a config with one array of these band models for each id, and the file that it names. */
export async function writeConfig(folder, models, { ids = ['bench'], array = {} } = {}) {
  const [{ type, matrix, positions, speed }] = models;
  const model = matrix
    ? { type, file: await saveNpy(join(folder, 'matrix.npy'), matrix.columns, [interleave(matrix)], 'double') }
    : { type, geometry: 'geometry.csv', speed, frequencies: models.map(({ frequencyHz }) => frequencyHz) };
  if (positions) {
    const rows = positions.map((point, sensor) => `${sensor},${point}\n`);
    writeFileSync(join(folder, 'geometry.csv'), `sensor,x,y,z\n${rows.join('')}`);
  }
  const arrays = ids.map((id) => ({ id, model, batch: { size: BATCH }, ...array }));
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify({ arrays }));
  return join(folder, 'config.yaml');
}
