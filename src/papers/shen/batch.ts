import { checkAmount } from '../../linalg/checks.js';
import { type ComplexVector, onesVector, rowOf, times, zeroMatrix } from '../../linalg/complex.js';
import { columnSquaredNorms, setRow, timesColumns, timesRows } from '../../linalg/dense.js';
import { type Budget, mapEstimate, type SolverResult } from '../../linalg/solver.js';
import { median, tabulate } from '../../linalg/statistics.js';
import { largestPart, multipleOf } from '../../linalg/vectors.js';
import { createPursuit } from '../../recovery/greedy/on-grid.js';
import { calibrateByDescent } from './conjugate-gradient.js';
import type { PenaltyWeights } from './cost.js';
import { type CalibrationProblem, checkGains, checkProblem } from './problem.js';

const DEFAULT_ITERATIONS = 30;
const TOLERANCE = 1e-2;
const RIDGE = 4;
/** Of the largest reading's power: below this, single precision cannot tell signal from noise. */
const LEAST_NOISE = 1e-12;

export interface BatchDescent extends CalibrationProblem, Budget {
  /** The warm start. */
  readonly gains: ComplexVector;
  /** Of one reading, before correction; 0 if unknown. The residual of the start is used where that is larger. */
  readonly noiseVariance: number;
  readonly direction: 'conjugate' | 'steepest';
}

/**
 * For atoms of unit length. lambda is the price of an atom, and biases amplitudes in proportion, so it stays at the
 * noise level. lambda epsilon is the ridge on the unused atoms, which must be stiffer than the dictionary.
 */
function weightsFor(noiseVariance: number, atomsPerSensor: number): PenaltyWeights {
  return { lambda: noiseVariance, epsilon: (RIDGE * atomsPerSensor) / noiseVariance };
}

/**
 * One batch's gains by descent on the cost (21), from the given gains and the signals that a pursuit finds with them.
 * The product of the gains stays as it was, and the data's units do not matter.
 */
export function descendOnBatch(batch: BatchDescent): SolverResult<ComplexVector> {
  checkProblem(batch);
  checkGains(batch.gains, batch.dictionary.rows);
  checkAmount(batch.noiseVariance, 'The noise variance');
  const { maxIterations = DEFAULT_ITERATIONS, time, direction } = batch;
  const unit = largestPart(batch.snapshots) || 1;
  const snapshots = multipleOf(batch.snapshots, 1 / unit);
  const heard = timesRows(batch.dictionary, batch.gains);
  const inverseLengths = columnSquaredNorms(heard).map((power) => (power > 0 ? 1 / Math.sqrt(power) : 0));
  const dictionary = timesColumns(heard, { re: inverseLengths, im: new Float64Array(heard.columns) });

  const pursue = createPursuit(dictionary);
  const signals = zeroMatrix(snapshots.rows, dictionary.columns);
  const residualVariances = tabulate(snapshots.rows, (t) => {
    const { coefficients, noiseVariance } = pursue(rowOf(snapshots, t)).estimate;
    setRow(signals, t, coefficients);
    return noiseVariance;
  });
  const noiseVariance = Math.max(batch.noiseVariance / unit ** 2, median(residualVariances), LEAST_NOISE);

  const result = calibrateByDescent(
    { dictionary, snapshots },
    { gains: onesVector(dictionary.rows), signals },
    {
      ...weightsFor(noiseVariance, Math.max(1, dictionary.columns / dictionary.rows)),
      maxIterations,
      time,
      direction,
      metric: 'balanced',
      tolerance: TOLERANCE,
      precision: 'single',
    },
  );
  return mapEstimate(result, ({ gains }) => times(batch.gains, gains));
}
