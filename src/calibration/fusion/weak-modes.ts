import { fitWeighted } from '../../linalg/cholesky.js';
import { angles, type ComplexVector, over } from '../../linalg/complex.js';
import { combine, dot } from '../../linalg/real.js';
import { sum, tabulate } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { BatchPursuit } from '../../recovery/batch/pursuit.js';
import type { Readings } from '../evidence/readings.js';
import type { BatchFit } from '../evidence/sparse/fit/batch-fit.js';
import { buildInformation } from '../evidence/sparse/fit/information.js';
import { phaseGauge } from './compare.js';

const RIDGE = 1e-5;
/** Past this inflation a batch says next to nothing of a pattern, and rounding decides its step. */
const MOST_INFLATION = 2000;
/** Errors that depend on direction are smooth across the array, so this many times more falls on a smooth pattern. */
const SMOOTHNESS = 3;
/** An innovation past this many variances multiplies the pattern's own by this much, so a real jump is soon followed. */
const SURPRISE = { variances: 9, growth: 8 };

/** What one batch says of each of a near-field model's ambiguities, taken at unit length. */
export interface WeakModeView {
  /** The gains' phases at the batch's optimum, with the patterns free, less those at the evaluation. */
  readonly step: Float64Array;
  readonly variances: Float64Array;
}

export function viewWeakModes(
  model: Model,
  pursuit: BatchPursuit,
  readings: Readings,
  evaluation: BatchFit,
  directionVariance: number,
): WeakModeView {
  const information = buildInformation(pursuit, readings, evaluation, { pinned: [], ridge: RIDGE, unbounded: true });
  const sensorVariance = (information?.sensorVariance ?? 0) + SMOOTHNESS * directionVariance;
  return {
    step: information?.exactPhaseStep() ?? new Float64Array(model.sensors),
    variances: tabulate(model.ambiguities.length, (k) => {
      const inflation = information?.inflationAlong(model.ambiguities[k]) ?? Number.POSITIVE_INFINITY;
      return inflation < MOST_INFLATION ? inflation * sensorVariance : Number.POSITIVE_INFINITY;
    }),
  };
}

/**
 * The near-field ramps and curvatures that the data determine, though hundreds of times less well than anything else.
 * Their errors are common to all sensors and would pass for drift, so each has a Kalman filter of its own.
 */
export class WeakModes {
  private readonly units: Float64Array[];

  /** `indices` are into the model's ambiguities. */
  constructor(
    private readonly model: Model,
    readonly indices: readonly number[],
    readonly variances: number[],
  ) {
    this.units = model.ambiguities.map((pattern) => pattern.map((value) => value / Math.sqrt(dot(pattern, pattern))));
  }

  predict(driftVariance: number): void {
    for (const k of this.variances.keys()) this.variances[k] += driftVariance;
  }

  /** Returns the phases to add to the fused gains. `trusted` is 1 for the sensors to go by, and 0 for the others. */
  update(view: WeakModeView, evaluation: BatchFit, fused: ComplexVector, trusted: Float64Array): Float64Array {
    const offsets = angles(over(evaluation.solution.gains, fused)).map((phase, i) => phase + view.step[i]);
    const [, ...innovations] = fitWeighted(phaseGauge({ ...this.model, ambiguities: this.units }), offsets, trusted);
    const moves = new Float64Array(this.units.length);
    for (const [k, index] of this.indices.entries()) {
      const [innovation, noise] = [innovations[index], view.variances[index]];
      const surprising = innovation ** 2 > SURPRISE.variances * (this.variances[k] + noise);
      const share = this.variances[k] / (this.variances[k] + noise);
      moves[index] = share * innovation;
      this.variances[k] *= surprising ? SURPRISE.growth : 1 - share;
    }
    return combine(this.units, moves, this.model.sensors);
  }

  /** The part of a view's step that lies along these patterns. */
  partOf({ step }: WeakModeView): Float64Array {
    return combine(
      this.units,
      this.units.map((unit, k) => (this.indices.includes(k) ? dot(unit, step) : 0)),
      step.length,
    );
  }

  /** What they add to one sensor's phase variance. */
  varianceAt(sensor: number): number {
    return sum(this.indices.map((index, k) => this.variances[k] * this.units[index][sensor] ** 2));
  }
}
