import { angles, type ComplexVector, fromPolar, inner, magnitudes, over, times } from '../../linalg/complex.js';
import { addScaled, combine, dot } from '../../linalg/real.js';
import { range, sum } from '../../linalg/statistics.js';
import { latticeSteps } from '../../models/geometry.js';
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
  return [new Float64Array(patterns.length), ...strongestPoints(patterns, phasors, radius)]
    .map((start) => refine(gauge, phasors, start))
    .reduce((best, ramp) => (merit(ramp) > merit(best) ? ramp : best));
}

/**
 * The points of the lattice within `radius` whose patterns match the phasors best. A wide array has a million, so the
 * phasors are turned step by step along each axis, with no sines and nothing allocated for a point.
 */
function strongestPoints(patterns: readonly Float64Array[], phasors: ComplexVector, radius: number): Float64Array[] {
  const steps = latticeSteps(patterns);
  const most = CANDIDATES << patterns.length;
  // The finest axis goes innermost.
  const axes = range(steps.length).sort((a, b) => steps[b] - steps[a]);
  const turns = patterns.map((pattern, k) => fromPolar(pattern.map((phase) => -phase * steps[k])));
  const point = new Float64Array(steps.length);
  const best: { point: Float64Array; power: number }[] = [];
  const scan = (depth: number, from: ComplexVector, room: number): void => {
    if (depth === axes.length) {
      const power = sum(from.re) ** 2 + sum(from.im) ** 2;
      if (best.length === most && power <= best[most - 1].power) return;
      best.splice(best.findLastIndex((other) => other.power >= power) + 1, 0, { point: point.slice(), power });
      best.length = Math.min(best.length, most);
      return;
    }
    const axis = axes[depth];
    const [step, turn] = [steps[axis], turns[axis]];
    const reach = Math.floor(Math.sqrt(Math.max(0, room)) / step + 0.5);
    const turned = times(from, fromPolar(patterns[axis].map((phase) => phase * reach * step)));
    const { re, im } = turned;
    for (let k = -reach; k <= reach; k++) {
      point[axis] = k * step;
      scan(depth + 1, turned, room - (Math.max(0, Math.abs(k) - 0.5) * step) ** 2);
      for (let i = 0; i < re.length; i++) {
        const real = re[i] * turn.re[i] - im[i] * turn.im[i];
        im[i] = re[i] * turn.im[i] + im[i] * turn.re[i];
        re[i] = real;
      }
    }
  };
  scan(0, phasors, radius ** 2);
  return best.map((found) => found.point);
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
