import { createRandom, gaussianMatrix, gaussianVector, type Random } from '../simulators/index.js';
import {
  type ComplexMatrix,
  type ComplexVector,
  fromPolar,
  rowOf,
  squaredNorm,
  zeroMatrix,
  zeroVector,
} from '../src/linalg/complex.js';
import { apply, setRow, timesColumns } from '../src/linalg/dense.js';
import { tabulate } from '../src/linalg/statistics.js';
import { plusMultiple, scale, squaredDistance } from '../src/linalg/vectors.js';

/** Gaussian entries at random places, with unit length. */
function sparseSignal(random: Random, atoms: number, sparsity: number) {
  const signal = zeroVector(atoms);
  for (const atom of random.choose(atoms, sparsity)) {
    signal.re[atom] = random.gaussian();
    signal.im[atom] = random.gaussian();
  }
  return scale(signal, 1 / Math.sqrt(squaredNorm(signal)));
}

export function addNoise<Values extends ComplexVector>(random: Random, clean: Values, snrDb: number) {
  const noiseVariance = squaredNorm(clean) / clean.re.length / 10 ** (snrDb / 10);
  return {
    noisy: plusMultiple(clean, gaussianVector(random, clean.re.length), Math.sqrt(noiseVariance)),
    noiseVariance,
  };
}

export function rmse(estimate: ComplexVector, truth: ComplexVector) {
  return Math.sqrt(squaredDistance(estimate, truth) / truth.re.length);
}

export function relativeError(estimate: ComplexVector, truth: ComplexVector) {
  return Math.sqrt(squaredDistance(estimate, truth) / squaredNorm(truth));
}

/** A Gaussian matrix, a sparse signal and its exact readings. */
export function recoveryProblem(seed: number | string, sensors: number, atoms: number, sparsity: number) {
  const random = createRandom(seed);
  const matrix = gaussianMatrix(random, sensors, atoms);
  const signal = sparseSignal(random, atoms, sparsity);
  return { random, matrix, signal, snapshot: apply(matrix, signal) };
}

export interface CalibrationSetting {
  readonly sensors: number;
  readonly atoms: number;
  readonly sparsity: number;
  readonly snapshots: number;
  readonly snrDb: number;
}

/** The first paper's gains: the magnitudes of normal variables, with phases uniform on two thirds of the circle. */
export function paperGains(random: Random, sensors: number) {
  return fromPolar(
    tabulate(sensors, () => random.uniform(0, (4 * Math.PI) / 3)),
    tabulate(sensors, () => Math.abs(random.gaussian())),
  );
}

export function calibrationProblem(seed: number | string, setting: CalibrationSetting, drawGains = paperGains) {
  const { sensors, atoms, sparsity, snapshots: count, snrDb } = setting;
  const random = createRandom(seed);
  const dictionary = gaussianMatrix(random, sensors, atoms);
  const gains = drawGains(random, sensors);
  const signals = zeroMatrix(count, atoms);
  const fields: ComplexMatrix = zeroMatrix(count, sensors);
  for (let t = 0; t < count; t++) {
    setRow(signals, t, sparseSignal(random, atoms, sparsity));
    apply(dictionary, rowOf(signals, t), rowOf(fields, t));
  }
  const { noisy: snapshots, noiseVariance } = addNoise(random, timesColumns(fields, gains), snrDb);
  return { random, dictionary, snapshots, gains, signals, noiseVariance };
}
