import { createBandCalibrator } from '../src/calibration/calibrator.js';
import { over, rowOf, squaredNorm, zeroMatrix } from '../src/linalg/complex.js';
import { setRow } from '../src/linalg/dense.js';
import { range } from '../src/linalg/statistics.js';
import { multipleOf } from '../src/linalg/vectors.js';
import { calibrateByDescent } from '../src/papers/shen/conjugate-gradient.js';
import { calibrateConvex } from '../src/papers/shen/convex.js';
import type { CalibrationProblem } from '../src/papers/shen/problem.js';
import { psi } from '../src/papers/shen/psi.js';
import type { Calibration } from '../src/pipeline/types.js';
import { createSourceRecoverer } from '../src/recovery/recoverer.js';

/** The paper gives none of these. They were chosen on other seeds, for readings scaled to this rms size. */
const READING_SIZE = 0.1;
const LAMBDA = 0.015 * READING_SIZE ** 2;
const EPSILON = 2 / LAMBDA;
const CONVEX_STEPS = 100;
const CG_STEPS = 250;

export const CALIBRATION_METHODS = ['convex', 'CG', 'default'] as const;

export function byConvexProgram(problem: CalibrationProblem) {
  return calibrateConvex(problem, { maxIterations: CONVEX_STEPS, precision: 'single' }).estimate;
}

export function byDescent({ dictionary, snapshots }: CalibrationProblem, { gains, signals }: Calibration) {
  const factor = READING_SIZE / Math.sqrt(squaredNorm(snapshots) / snapshots.re.length);
  const problem = { dictionary, snapshots: multipleOf(snapshots, factor) };
  const options = { lambda: LAMBDA, epsilon: EPSILON, maxIterations: CG_STEPS, precision: 'single' } as const;
  return calibrateByDescent(problem, { gains, signals: multipleOf(signals, factor) }, options).estimate;
}

/** One batch through the daemon's calibrator, then the default recovery on what its healthy sensors read. */
function byDefault({ dictionary: matrix, snapshots }: CalibrationProblem) {
  const model = { type: 'matrix', matrix } as const;
  const { gains, health, state } = createBandCalibrator({ model }).process({
    sequences: BigUint64Array.from(range(snapshots.rows), BigInt),
    samples: new Float32Array(2 * snapshots.re.length).map((_, at) => (at % 2 ? snapshots.im : snapshots.re)[at >> 1]),
  });
  const divisors = { re: gains.re.map((re, i) => (health[i] === 'ok' ? re : Number.NaN)), im: gains.im };
  const recoverer = createSourceRecoverer(model);
  const signals = zeroMatrix(snapshots.rows, matrix.columns);
  for (const t of range(snapshots.rows)) {
    const { estimate } = recoverer.recover(over(rowOf(snapshots, t), divisors), gains);
    if (estimate.type === 'coefficients') setRow(signals, t, estimate.coefficients);
  }
  return { signals, locked: state === 'locked' };
}

/** Each method's psi on one problem, and whether the default said that it had locked. */
export function calibrationTrial(problem: CalibrationProblem & Calibration) {
  const convex = byConvexProgram(problem);
  const { signals, locked } = byDefault(problem);
  return {
    convex: psi(problem.signals, convex.signals),
    CG: psi(problem.signals, byDescent(problem, convex).signals),
    default: psi(problem.signals, signals),
    locked,
  };
}
