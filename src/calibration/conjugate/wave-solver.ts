import {
  angles,
  type ComplexVector,
  fromPolar,
  magnitudes,
  over,
  rowOf,
  times,
  zeroVector,
} from '../../linalg/complex.js';
import { selectRows } from '../../linalg/dense.js';
import { planesOf } from '../../linalg/planes.js';
import { range } from '../../linalg/statistics.js';
import { addMultiple, largestPart } from '../../linalg/vectors.js';
import type { SteeringModel } from '../../models/steering.js';
import type { SparseFit } from '../../recovery/greedy/pursuit.js';
import { createSteeringPursuit } from '../../recovery/greedy/steering-pursuit.js';
import { gridMatrix } from '../../recovery/off-grid/dictionary.js';
import type { SolverResult } from '../../recovery/result.js';
import { familyOf } from '../../recovery/steering-methods.js';
import { type BatchDescent, descendOnBatch } from './batch-solver.js';

/** A part's dictionary grows with its snapshots, so its work grows as their square. */
const PART_SNAPSHOTS = 128;

export interface WaveDescent extends Pick<BatchDescent, 'snapshots' | 'gains' | 'noiseVariance' | 'direction'> {
  readonly model: SteeringModel;
  /** Which of the model's sensors the snapshots' columns and the gains belong to. */
  readonly sensors: readonly number[];
}

function findSources({ model, sensors, snapshots, gains }: WaveDescent): SparseFit {
  // The pursuit takes all of the model's sensors, with zeros for the absent ones.
  const widen = (values: ComplexVector): ComplexVector => {
    const wide = zeroVector(model.sensors);
    const unit = largestPart(values) || 1;
    for (const [column, sensor] of sensors.entries()) {
      wide.re[sensor] = values.re[column] / unit;
      wide.im[sensor] = values.im[column] / unit;
    }
    return wide;
  };
  return createSteeringPursuit(model, model.grid(false)).pursue({
    snapshots: planesOf(
      range(snapshots.rows).map((t) => widen(rowOf(snapshots, t))),
      model.sensors,
    ),
    gains: widen(gains),
    noise: new Float64Array(model.sensors).fill(1),
    floor: 0,
  });
}

/**
 * `descendOnBatch` for plane or spherical waves. The dictionary is made of the sources that an off-grid pursuit finds
 * in the snapshots. On a fixed grid the gains would bend into a taper, since that makes off-grid sources sparser.
 */
export function descendOnWaves(batch: WaveDescent): SolverResult<ComplexVector> {
  const family = familyOf(batch.model, { sensors: batch.sensors, weights: batch.sensors.map(() => 1) });
  const found = findSources(batch);
  const parts = Math.ceil(batch.snapshots.rows / PART_SNAPSHOTS);
  const results = range(parts).flatMap((part) => {
    const rows = range(batch.snapshots.rows).filter((t) => t % parts === part);
    const points = rows.flatMap((t) => found.sourcesOf(t).map(({ parameters }) => parameters));
    if (points.length === 0) return [];
    const snapshots = selectRows(batch.snapshots, rows);
    return descendOnBatch({ ...batch, snapshots, dictionary: gridMatrix({ ...family, points }) });
  });

  const meanLogChange = zeroVector(batch.sensors.length);
  for (const { estimate } of results) {
    const change = over(estimate, batch.gains);
    addMultiple(meanLogChange, { re: magnitudes(change).map(Math.log), im: angles(change) }, 1 / results.length);
  }
  const unfinished = results.find(({ stopReason }) => stopReason !== 'converged');
  return {
    estimate: times(batch.gains, fromPolar(meanLogChange.im, meanLogChange.re.map(Math.exp))),
    iterations: Math.max(0, ...results.map(({ iterations }) => iterations)),
    stopReason: results.length === 0 ? 'stalled' : (unfinished?.stopReason ?? 'converged'),
  };
}
