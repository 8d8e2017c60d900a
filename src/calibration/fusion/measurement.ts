import type { ComplexVector } from '../../linalg/complex.js';
import type { Gauge } from '../gauge/gauge.js';
import type { SensorHealth } from '../types.js';

export interface UncertainGains {
  readonly gains: ComplexVector;
  /** Of each log amplitude and each phase. Infinity where nothing is known. */
  readonly amplitudeVariance: Float64Array;
  readonly phaseVariance: Float64Array;
}

/** What some data alone say of the gains. */
export interface Measurement extends UncertainGains {
  readonly health: readonly SensorHealth[];
  /** What it leaves open. */
  readonly gauge: Gauge;
}

/** The measurement with some sensors marked noisy, and nothing said of their gains. */
export function withheld(measured: Measurement, sensors: readonly boolean[]): Measurement {
  if (!sensors.includes(true)) return measured;
  const blank = (variances: Float64Array): Float64Array =>
    variances.map((variance, i) => (sensors[i] ? Number.POSITIVE_INFINITY : variance));
  return {
    ...measured,
    amplitudeVariance: blank(measured.amplitudeVariance),
    phaseVariance: blank(measured.phaseVariance),
    health: measured.health.map((health, i) => (sensors[i] && health === 'ok' ? 'noisy' : health)),
  };
}
