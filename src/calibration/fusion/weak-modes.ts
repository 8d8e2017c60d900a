import { fitWeighted } from '../../linalg/cholesky.js';
import { angles, type ComplexVector, over } from '../../linalg/complex.js';
import { multiplied } from '../../linalg/entrywise.js';
import { addScaled, combine, dot } from '../../linalg/real.js';
import { sum } from '../../linalg/statistics.js';
import { Gauge } from '../gauge/gauge.js';
import { UNKNOWN_VARIANCE } from './gain-filter.js';

/** An innovation past this many variances multiplies the pattern's own by this much, so a real jump is soon followed. */
const SURPRISE = { variances: 9, growth: 8 };

/** Errors of many sensors average out in a root mean square, and those of one pattern do not, so its bar needs a margin. */
const ONE_PATTERN = 2;

/** What one batch says of each of a gauge's ramps, taken at unit length. */
export interface WeakModeView {
  readonly gains: ComplexVector;
  /** The phases that suit the batch best, with the patterns free, less those of `gains`. */
  readonly step: Float64Array;
  readonly variances: Float64Array;
  /** The part of those that other batches share, and that fusing them does not remove. */
  readonly systematic: Float64Array;
}

/**
 * The near-field ramps and curvatures that the data determine, though hundreds of times less well than anything else.
 * Their errors are common to all sensors and would pass for drift, so each has a Kalman filter of its own.
 */
export class WeakModes {
  private readonly units: readonly Float64Array[];
  private readonly gauge: Gauge;

  /** `indices` are into the gauge's ramps. */
  constructor(
    { sensors, ramps }: Gauge,
    readonly indices: readonly number[] = [],
    readonly variances: number[] = [],
  ) {
    this.units = ramps.map((pattern) => pattern.map((value) => value / Math.sqrt(dot(pattern, pattern))));
    this.gauge = new Gauge(sensors, this.units);
  }

  /** Whether the data determine every ramp. */
  get complete(): boolean {
    return this.indices.length === this.units.length;
  }

  predict(driftVariance: number): void {
    for (const k of this.variances.keys()) this.variances[k] += driftVariance;
  }

  /** Returns the phases to add to the fused gains. `trusted` is 1 for the sensors to go by, and 0 for the others. */
  update(view: WeakModeView, fused: ComplexVector, trusted: Float64Array): Float64Array {
    const offsets = angles(over(view.gains, fused)).map((phase, i) => phase + view.step[i]);
    const [, ...innovations] = fitWeighted(this.gauge.basis, offsets, trusted);
    const moves = new Float64Array(this.units.length);
    for (const [k, index] of this.indices.entries()) {
      const [innovation, noise] = [innovations[index], view.variances[index]];
      const surprising = innovation ** 2 > SURPRISE.variances * (this.variances[k] + noise);
      const share = this.variances[k] / (this.variances[k] + noise);
      moves[index] = share * innovation;
      this.variances[k] = Math.max(
        this.variances[k] * (surprising ? SURPRISE.growth : 1 - share),
        view.systematic[index],
      );
    }
    return combine(this.units, moves, this.gauge.sensors);
  }

  /** The part of a view's step that lies along these patterns. */
  partOf({ step }: WeakModeView): Float64Array {
    return combine(
      this.units,
      this.units.map((unit, k) => (this.indices.includes(k) ? dot(unit, step) : 0)),
      step.length,
    );
  }

  /** Of the phases along a pattern, at unit length. It is huge if the data leave much of that open. */
  varianceAlong(pattern: Float64Array): number {
    const parts = this.units.map((unit, index) => {
      const variance = this.variances[this.indices.indexOf(index)] ?? UNKNOWN_VARIANCE * unit.length;
      return variance * dot(unit, pattern) ** 2;
    });
    return (ONE_PATTERN * sum(parts)) / dot(pattern, pattern);
  }

  addVarianceTo(phaseVariance: Float64Array): void {
    for (const [k, index] of this.indices.entries())
      addScaled(phaseVariance, ONE_PATTERN * this.variances[k], multiplied(this.units[index], this.units[index]));
  }
}
