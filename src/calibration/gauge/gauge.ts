import { detrend, fitWeighted } from '../../linalg/cholesky.js';
import { angles, type ComplexVector, fromPolar, magnitudes, over } from '../../linalg/complex.js';
import { logarithms, shifted, wrapped } from '../../linalg/entrywise.js';
import { combine, dot } from '../../linalg/real.js';
import { sum } from '../../linalg/statistics.js';
import type { ModelTraits } from '../../models/traits.js';

/** What some evidence cannot tell about the gains: their common level, their common phase, and some phase ramps. */
export class Gauge {
  /** The hidden phase patterns: the common phase, then the ramps. The first is also the hidden pattern of levels. */
  readonly basis: readonly Float64Array[];

  constructor(
    readonly sensors: number,
    readonly ramps: readonly Float64Array[] = [],
  ) {
    this.basis = [new Float64Array(sensors).fill(1), ...ramps];
  }

  /** Log amplitudes less their weighted mean. */
  removeLevel(logAmplitudes: Float64Array, weights: Float64Array): Float64Array {
    return shifted(logAmplitudes, -dot(logAmplitudes, weights) / (sum(weights) || 1));
  }

  /** Phases, which must not wrap, less the hidden pattern that fits them best. */
  removeRamp(phases: Float64Array, weights: Float64Array): Float64Array {
    return this.ramps.length > 0 ? detrend(this.basis, phases, weights) : this.removeLevel(phases, weights);
  }

  /** log(a / b) less its hidden part, for gains whose ramps are close. */
  logRatio(a: ComplexVector, b: ComplexVector, weights: Float64Array): ComplexVector {
    const ratio = over(a, b);
    return {
      re: this.removeLevel(logarithms(magnitudes(ratio)), weights),
      im: this.removeRamp(aboutTheirMean(angles(ratio), weights), weights),
    };
  }

  /** The coefficient of each ramp, then the common phase, that fit the phases best. */
  fit(phases: Float64Array, weights: Float64Array): Float64Array {
    return fitWeighted([...this.ramps, this.basis[0]], phases, weights);
  }

  /** The phases that such coefficients give. */
  pattern(coefficients: Float64Array): Float64Array {
    return combine([...this.ramps, this.basis[0]], coefficients, this.sensors);
  }

  /** Without the ramps that something has resolved, given by index. */
  without(resolved: readonly number[]): Gauge {
    if (resolved.length === 0) return this;
    return new Gauge(
      this.sensors,
      this.ramps.filter((_, k) => !resolved.includes(k)),
    );
  }

  /** With only the common level and phase hidden. */
  withoutRamps(): Gauge {
    return new Gauge(this.sensors);
  }
}

/** Phases less their weighted circular mean, so that they wrap as far from it as they can. */
function aboutTheirMean(phases: Float64Array, weights: Float64Array): Float64Array {
  const { re, im } = fromPolar(phases);
  const common = Math.atan2(dot(weights, im), dot(weights, re));
  return wrapped(shifted(phases, -common));
}

const built = new WeakMap<ModelTraits, Gauge>();

/** What blind data leave open under a model. It is built once. */
export function gaugeOf(model: ModelTraits): Gauge {
  const gauge = built.get(model) ?? new Gauge(model.sensors, model.ambiguities);
  built.set(model, gauge);
  return gauge;
}
