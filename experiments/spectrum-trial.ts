import { createRandom, type Random } from '../simulators/index.js';
import { type ComplexVector, fromPolar, times, zeroVector } from '../src/linalg/complex.js';
import { combine, dot } from '../src/linalg/real.js';
import { mean, range, tabulate } from '../src/linalg/statistics.js';
import { addMultiple, plusMultiple, supportOf } from '../src/linalg/vectors.js';
import { offGridPursuit } from '../src/recovery/greedy/off-grid.js';
import { createLasso } from '../src/recovery/l1/lasso.js';
import { forwardBackwardForNoise } from '../src/recovery/off-grid/automatic.js';
import { type AtomFamily, fixedDictionary, gridMatrix, linearise } from '../src/recovery/off-grid/dictionary.js';
import { addNoise, relativeError } from './problems.js';

const SIDE = 8;
const SAMPLES = SIDE * SIDE;
const GRID = 32;
const CISOIDS = 4;

export const SPECTRUM_SNRS = [14.72, 19.72, 24.72, 29.72];

/** The least relative error of an unbiased fit: each cisoid has 4 real unknowns, and each sample 2 real values. */
export const spectrumBound = (snrDb: number) => Math.sqrt((4 * CISOIDS) / (2 * SAMPLES)) * 10 ** (-snrDb / 20);

/** The cisoids (28) at random sample positions, on the grid (30), and half the diagonal of a cell in rms phase. */
function cisoids(random: Random) {
  const axes = range(2).map(() => {
    const positions = tabulate(SAMPLES, () => random.uniform(0, SIDE));
    const centre = mean(positions);
    return positions.map((position) => position - centre);
  });
  const atom = (frequencies: Float64Array) => fromPolar(combine(axes, frequencies, SAMPLES));
  const family: AtomFamily = {
    points: range(GRID * GRID).map((n) =>
      Float64Array.of(Math.floor(n / GRID), n % GRID).map((k) => (2 * Math.PI * k) / GRID),
    ),
    atom,
    slopes: (frequencies) => axes.map((im) => times(atom(frequencies), { re: new Float64Array(SAMPLES), im })),
  };
  const radius = (Math.PI / GRID) * Math.hypot(...axes.map((axis) => Math.sqrt(dot(axis, axis) / SAMPLES)));
  return { family, radius };
}

/** The third paper's example: each method's relative error in the reconstructed signal. */
export function spectrumTrial(seed: number | string, snrDb: number) {
  const random = createRandom(seed);
  const { family, radius } = cisoids(random);
  const clean = zeroVector(SAMPLES);
  for (let k = 0; k < CISOIDS; k++) {
    const frequencies = tabulate(2, () => random.uniform(0, (2 * Math.PI * (GRID - 1)) / GRID));
    const [size, phase] = [random.uniform(0.5, 1.5), random.uniform(0, 2 * Math.PI)];
    addMultiple(clean, family.atom(frequencies), size * Math.cos(phase), size * Math.sin(phase));
  }
  const { noisy, noiseVariance } = addNoise(random, clean, snrDb);

  const grid = gridMatrix(family);
  const l1 = createLasso(grid).solveForNoise(noisy, noiseVariance).estimate;
  const options = { noiseVariance, start: l1.coefficients };
  const l0 = forwardBackwardForNoise(fixedDictionary(grid), noisy, options).estimate;
  const proposed = forwardBackwardForNoise(linearise(family, radius), noisy, options).estimate;
  const refined = offGridPursuit(family, grid, noisy, { candidates: supportOf(proposed.coefficients) }).estimate;
  const error = (residual: ComplexVector, sign = 1) => relativeError(plusMultiple(noisy, residual, sign), clean);
  return {
    l1: error(l1.residual),
    l0: error(l0.residual),
    proposed: error(proposed.residual),
    refined: error(refined.residual, -1),
  };
}
