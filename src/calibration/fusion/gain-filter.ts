import { copyOf, zeros } from '../../linalg/allocation.js';
import { type ComplexVector, fromPolar, times } from '../../linalg/complex.js';
import { added, atMost, below, exponentials, where } from '../../linalg/entrywise.js';
import { finiteMedian, largest } from '../../linalg/statistics.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { Comparison } from './compare.js';
import { DriftFilter } from './drift-filter.js';
import type { Measurement, UncertainGains } from './measurement.js';

/** The variance of a phase that could be anywhere. It marks a sensor that has never been measured. */
export const UNKNOWN_VARIANCE = Math.PI ** 2 / 3;
/** Past this variance a measured gain's logarithm is too skewed, and its ratio minus 1 is used instead. */
const LOG_VARIANCE = 0.01;
/** A sensor that has stepped is better off with a measurement of up to this variance than with its past. */
const ROUGHEST_RESTART = 0.5;
/** Sensors whose innovations vary this many times more than the median take no part in fixing the gauge. */
const UNSTEADY = 10;

/** The gains, fused over batches. Amplitudes and phases drift at rates of their own. */
export class GainFilter implements UncertainGains {
  gains: ComplexVector;
  amplitudeVariance: Float64Array;
  phaseVariance: Float64Array;
  private readonly amplitudes: DriftFilter;
  private readonly phases: DriftFilter;

  constructor(start: UncertainGains, driftVariance?: number) {
    this.gains = start.gains;
    this.amplitudeVariance = capped(start.amplitudeVariance);
    this.phaseVariance = capped(start.phaseVariance);
    this.amplitudes = new DriftFilter(this.amplitudeVariance, driftVariance);
    this.phases = new DriftFilter(this.phaseVariance, driftVariance);
  }

  get driftVariance(): number {
    return Math.max(this.amplitudes.rate, this.phases.rate);
  }

  get phaseDrift(): number {
    return this.phases.rate;
  }

  predict(batches: number): void {
    this.amplitudeVariance = capped(this.amplitudes.predict(batches));
    this.phaseVariance = capped(this.phases.predict(batches));
  }

  fuse(measured: Measurement, comparison: Comparison): void {
    const amplitude = { offsets: copyOf(comparison.amplitude), noise: copyOf(measured.amplitudeVariance) };
    const phase = { offsets: copyOf(comparison.phase), noise: copyOf(measured.phaseVariance) };
    const jumps = this.restartStepped(comparison.stepped, amplitude.noise, phase.noise);
    if (largest(amplitude.noise) > LOG_VARIANCE) linearise(amplitude, phase);

    // Among the steady sensors the update sums to zero and has no ramp: it stays on the determinant-one manifold.
    const spreads = added(phase.noise, this.phaseVariance);
    const usual = finiteMedian(spreads);
    const steady = below(spreads, UNSTEADY * usual);
    const step = (
      filter: DriftFilter,
      { offsets, noise }: Innovations,
      hidden: 'removeLevel' | 'removeRamp',
    ): Float64Array => {
      const moves = filter.update(offsets, noise);
      const levelled = measured.gauge[hidden](moves, steady);
      return where(jumps, offsets, where(steady, levelled, moves));
    };
    const growth = step(this.amplitudes, amplitude, 'removeLevel');
    this.gains = times(this.gains, fromPolar(step(this.phases, phase, 'removeRamp'), exponentials(growth)));
    this.predict(0);
  }

  /** A sensor that has clearly stepped, or was never known, starts again from its measurement, which is then spent. Gives 1 for those. */
  private restartStepped(
    stepped: readonly boolean[],
    amplitudeNoise: Float64Array,
    phaseNoise: Float64Array,
  ): Float64Array {
    const restarted = zeros(stepped.length);
    if (!stepped.includes(true) && largest(this.phaseVariance) <= 1) return restarted;
    for (const [i, jumped] of stepped.entries()) {
      const usable = jumped ? ROUGHEST_RESTART : 1 / THRESHOLDS.detectable;
      if (!(jumped || this.phaseVariance[i] > 1) || amplitudeNoise[i] + phaseNoise[i] > usable) continue;
      this.amplitudes.restart(i, amplitudeNoise[i]);
      this.phases.restart(i, phaseNoise[i]);
      amplitudeNoise[i] = phaseNoise[i] = Number.POSITIVE_INFINITY;
      restarted[i] = 1;
    }
    return restarted;
  }
}

/** Up to the variance of a sensor that was never measured. */
export function capped(variances: Float64Array): Float64Array {
  return atMost(variances, UNKNOWN_VARIANCE);
}

interface Innovations {
  readonly offsets: Float64Array;
  readonly noise: Float64Array;
}

function linearise(amplitude: Innovations, phase: Innovations): void {
  for (let i = 0; i < phase.noise.length; i++) {
    if (!(amplitude.noise[i] > LOG_VARIANCE && Number.isFinite(amplitude.noise[i]))) continue;
    const size = Math.exp(amplitude.offsets[i]);
    amplitude.offsets[i] = size * Math.cos(phase.offsets[i]) - 1;
    phase.offsets[i] = size * Math.sin(phase.offsets[i]);
    amplitude.noise[i] *= size ** 2;
    phase.noise[i] *= size ** 2;
  }
}
