import { vectorAt } from '../../../../kernels/planes.js';
import { type ComplexVector, copyVector, magnitudes, over, scaled, zeroMatrix } from '../../../../linalg/complex.js';
import { selectRows, setRow } from '../../../../linalg/dense.js';
import { range, tabulate } from '../../../../linalg/statistics.js';
import type { Model } from '../../../../models/model.js';
import { descendOnBatch } from '../../../../papers/shen/batch.js';
import { descendOnWaves } from '../../../../papers/shen/waves.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { weigh } from '../../../../recovery/weighting.js';
import type { SolverName } from '../../../types.js';
import type { NewtonResult } from '../fit/estimator.js';

/** A sensor takes part if its signal-to-noise ratio, summed over the batch, is at least this. */
const LEAST_CLARITY = 30;
/** A gain that moved by more than this share has jumped, and a local descent would not follow it. */
const JUMP = 0.35;

/**
 * Replaces a batch's gains with those that the `cg` or `gradient` solver reaches from the `previous` ones. The default
 * solver's `descent` says which readings are usable and how noisy they are. Its gains stand for sensors that take no
 * part, and for a batch in which most snapshots have holes, since the cost (21) has no place for a missing reading.
 */
export function withSolver(
  solver: SolverName | undefined,
  { model, pursuit }: { readonly model: Model; readonly pursuit: BatchPursuit },
  previous: ComplexVector,
  descent: NewtonResult,
): NewtonResult {
  if (solver === undefined || solver === 'newton') return descent;
  const { solution, evaluation } = descent;
  const { readings } = evaluation;
  const sizes = magnitudes(solution.gains);
  const sensors = range(model.sensors).filter(
    (i) => (evaluation.predictedPower[i] * sizes[i] ** 2) / solution.noise[i] >= LEAST_CLARITY && solution.noise[i] > 0,
  );
  // The cost assumes equal noise, so each sensor is scaled to unit noise.
  const weighting = { sensors, weights: sensors.map((i) => 1 / Math.sqrt(solution.noise[i])) };
  const complete = evaluation.informative.filter((t) => {
    const { re, im } = vectorAt(readings.snapshots, t);
    return sensors.every((i) => re[i] !== 0 || im[i] !== 0);
  });
  if (sensors.length < 2 || 2 * complete.length <= evaluation.informative.length) return descent;

  const change = over(solution.gains, previous);
  const start = copyVector(previous);
  for (const i of range(model.sensors).filter((i) => !(Math.hypot(change.re[i] - 1, change.im[i]) < JUMP))) {
    [start.re[i], start.im[i]] = [solution.gains.re[i], solution.gains.im[i]];
  }
  const snapshots = zeroMatrix(complete.length, sensors.length);
  for (const [row, t] of complete.entries()) setRow(snapshots, row, weigh(vectorAt(readings.snapshots, t), weighting));
  const direction = solver === 'cg' ? 'conjugate' : 'steepest';
  const batch = { snapshots, gains: weigh(start, weighting), noiseVariance: 0, direction } as const;

  const descendOnSources = (): ComplexVector => {
    const found = pursuit.pursue({ ...solution, gains: start, snapshots: readings.snapshots });
    const unweighted = { sensors, weights: sensors.map(() => 1) };
    const atomsOf = (row: number): ComplexVector[] =>
      found.sourcesOf(complete[row]).map(({ parameters }) => weigh(pursuit.atom(parameters), unweighted));
    return descendOnWaves({ ...batch, atomsOf }).estimate;
  };
  const solved = model.matrix
    ? descendOnBatch({ ...batch, dictionary: selectRows(model.matrix, sensors) }).estimate
    : descendOnSources();
  const { re, im } = scaled(
    solved,
    tabulate(sensors.length, (k) => 1 / weighting.weights[k]),
  );
  const gains = copyVector(solution.gains);
  for (const [k, i] of sensors.entries()) [gains.re[i], gains.im[i]] = [re[k], im[k]];
  return { ...descent, solution: { ...solution, gains } };
}
