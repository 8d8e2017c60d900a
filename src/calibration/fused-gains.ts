import { detrend } from '../linalg/cholesky.js';
import { type ComplexVector, fromPolar, times } from '../linalg/complex.js';
import { mean, median, tabulate } from '../linalg/statistics.js';
import type { Model } from '../models/model.js';
import { type Comparison, phaseGauge, type Tracked } from './comparison.js';
import { DriftFilter } from './drift-filter.js';
import { DETECTABLE, type Measurement } from './measurement.js';

/** The variance of a phase that could be anywhere. It marks a sensor that has never been measured. */
export const UNKNOWN_VARIANCE = Math.PI ** 2 / 3;
/** Past this variance a measured gain's logarithm is too skewed, and its ratio minus 1 is used instead. */
const LOG_VARIANCE = 0.01;
/** Sensors whose innovations vary this many times more than the median take no part in fixing the gauge. */
const UNSTEADY = 10;

/** The gains, fused over batches. Amplitudes and phases drift at rates of their own. */
export class FusedGains implements Tracked {
  gains: ComplexVector;
  amplitudeVariance: Float64Array;
  phaseVariance: Float64Array;
  private readonly amplitudes: DriftFilter;
  private readonly phases: DriftFilter;

  constructor(
    private readonly model: Model,
    start: Tracked,
    driftVariance?: number,
  ) {
    this.gains = start.gains;
    this.amplitudeVariance = start.amplitudeVariance.map(capped);
    this.phaseVariance = start.phaseVariance.map(capped);
    this.amplitudes = new DriftFilter(this.amplitudeVariance, driftVariance);
    this.phases = new DriftFilter(this.phaseVariance, driftVariance);
  }

  get driftVariance(): number {
    return Math.max(this.amplitudes.rate, this.phases.rate);
  }

  predict(batches: number): void {
    this.amplitudes.predict(batches);
    this.phases.predict(batches);
    this.refreshVariances();
  }

  /** Returns the share of the new estimate that came from this measurement. */
  fuse(measured: Measurement, comparison: Comparison): number {
    const { sensors } = this.model;
    const amplitude = comparison.amplitude.slice();
    const phase = comparison.phase.slice();
    const amplitudeNoise = measured.amplitudeVariance.slice();
    const phaseNoise = measured.phaseVariance.slice();
    const jumps = new Float64Array(sensors);

    for (let i = 0; i < sensors; i++) {
      const clear = amplitudeNoise[i] + phaseNoise[i] < 1 / DETECTABLE;
      if (clear && (comparison.stepped[i] || this.phaseVariance[i] > 1)) {
        this.amplitudes.restart(i, amplitudeNoise[i]);
        this.phases.restart(i, phaseNoise[i]);
        amplitudeNoise[i] = phaseNoise[i] = Number.POSITIVE_INFINITY;
        jumps[i] = 1;
      } else if (amplitudeNoise[i] > LOG_VARIANCE && Number.isFinite(amplitudeNoise[i])) {
        const size = Math.exp(amplitude[i]);
        [amplitude[i], phase[i]] = [size * Math.cos(phase[i]) - 1, size * Math.sin(phase[i])];
        amplitudeNoise[i] *= size ** 2;
        phaseNoise[i] *= size ** 2;
      }
    }

    // Among the steady sensors the update sums to zero and has no ramp: it stays on the determinant-one manifold.
    const spreads = tabulate(sensors, (i) => phaseNoise[i] + this.phaseVariance[i]);
    const usual = median(spreads.filter(Number.isFinite));
    const steady = spreads.map((spread) => Number(spread < UNSTEADY * usual));
    const basis = phaseGauge(this.model);
    const step = (
      filter: DriftFilter,
      offsets: Float64Array,
      noise: Float64Array,
      gauge: Float64Array[],
    ): Float64Array => {
      const moves = filter.update(offsets, noise);
      const level = detrend(gauge, moves, steady);
      return tabulate(sensors, (i) => (jumps[i] ? offsets[i] : steady[i] ? level[i] : moves[i]));
    };
    const growth = step(this.amplitudes, amplitude, amplitudeNoise, basis.slice(0, 1));
    this.gains = times(this.gains, fromPolar(step(this.phases, phase, phaseNoise, basis), growth.map(Math.exp)));
    this.refreshVariances();
    return Math.min(
      1,
      mean(this.phaseVariance.map((variance, i) => variance / phaseNoise[i]).filter((_, i) => steady[i])),
    );
  }

  private refreshVariances(): void {
    this.amplitudeVariance = tabulate(this.model.sensors, (i) => capped(this.amplitudes.variance(i)));
    this.phaseVariance = tabulate(this.model.sensors, (i) => capped(this.phases.variance(i)));
  }
}

function capped(variance: number): number {
  return Math.min(variance, UNKNOWN_VARIANCE);
}
