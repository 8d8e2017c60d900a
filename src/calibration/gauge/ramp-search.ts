import { angles, type ComplexVector, fromPolar, inner, magnitudes, over } from '../../linalg/complex.js';
import { addScaled, combine, dot } from '../../linalg/real.js';
import { sum } from '../../linalg/statistics.js';
import { lattice, latticeSteps } from '../../models/geometry.js';
import type { Gauge } from './gauge.js';

const CANDIDATES = 8;
const NEWTON_STEPS = 8;
/** Aliases fit equally well; this cost per squared coefficient prefers the smallest. */
const TIE_BREAK = 1e-4;

export interface Ramp {
  /** One for each of the gauge's ramps. In the far field, a shift in direction cosines. */
  readonly coefficients: Float64Array;
  /** Radians at each sensor, with the common phase included. */
  readonly phases: Float64Array;
  /** |sum of phasors exp(-j phases)| / sum of |phasors|: 1 when the phasors are a pure ramp. */
  readonly coherence: number;
}

/**
 * The common phase and ambiguous pattern that best match the phasors, whose magnitudes are their weights.
 * Phases wrap, so coefficients out to `radius` are searched before the best few are refined.
 */
export function bestRamp(gauge: Gauge, phasors: ComplexVector, radius: number): Ramp {
  const patterns = gauge.ramps;
  const merit = (ramp: Ramp): number => ramp.coherence - TIE_BREAK * dot(ramp.coefficients, ramp.coefficients);
  const scored = lattice(latticeSteps(patterns), radius).map((point) => ({
    point,
    strength: Math.hypot(...inner(fromPolar(combine(patterns, point, phasors.re.length)), phasors)),
  }));
  const strongest = scored.sort((a, b) => b.strength - a.strength).slice(0, CANDIDATES << patterns.length);
  return [new Float64Array(patterns.length), ...strongest.map(({ point }) => point)]
    .map((start) => refine(gauge, phasors, start))
    .reduce((best, ramp) => (merit(ramp) > merit(best) ? ramp : best));
}

/** Climbs the sum of w cos(error), whose curvature is at most that of least squares on sin(error). */
function refine(gauge: Gauge, phasors: ComplexVector, start: Float64Array): Ramp {
  const weights = magnitudes(phasors);
  const [re, im] = inner(fromPolar(combine(gauge.ramps, start, weights.length)), phasors);
  const coefficients = Float64Array.of(...start, Math.atan2(im, re));
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const errors = angles(over(phasors, fromPolar(gauge.pattern(coefficients))));
    addScaled(coefficients, 1, gauge.fit(errors.map(Math.sin), weights));
  }
  const phases = gauge.pattern(coefficients);
  const coherence = Math.hypot(...inner(fromPolar(phases), phasors)) / (sum(weights) || 1);
  return { coefficients: coefficients.slice(0, -1), phases, coherence };
}
