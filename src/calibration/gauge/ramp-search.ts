import { LIMITS } from '../../limits.js';
import { angles, type ComplexVector, fromPolar, inner, magnitudes, over, times } from '../../linalg/complex.js';
import { addScaled, combine, dot } from '../../linalg/real.js';
import { range, sum } from '../../linalg/statistics.js';
import { latticeSteps, reachOf, roomAfter } from '../../models/lattice.js';
import type { Gauge } from './gauge.js';

/** Lattice points times sensors in one search: enough for any array whose sky can be searched. */
const BUDGET = 3 * LIMITS.latticeEntries;
const CANDIDATES = 8;
const NEWTON_STEPS = 8;
const SETTLED = 1e-7;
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
 * Phases wrap, so coefficients out to `radius` are searched, as far as the budget goes, before the best few are refined.
 */
export function bestRamp(gauge: Gauge, phasors: ComplexVector, radius: number, budget = BUDGET): Ramp {
  return goodRamps(gauge, phasors, radius, budget)[0];
}

/** The same, from a start at no ramp and with no search. */
export function nearestRamp(gauge: Gauge, phasors: ComplexVector): Ramp {
  return refine(gauge, phasors, new Float64Array(gauge.ramps.length));
}

/** What that search ends at from each of its starts, best first. */
export function goodRamps(gauge: Gauge, phasors: ComplexVector, radius: number, budget = BUDGET): Ramp[] {
  const patterns = gauge.ramps;
  const cell = latticeSteps(patterns).reduce((volume, step) => volume * step, 1);
  const affordable = ((cell * budget) / gauge.sensors) ** (1 / Math.max(1, patterns.length)) / 1.7;
  const merit = (ramp: Ramp): number => ramp.coherence - TIE_BREAK * dot(ramp.coefficients, ramp.coefficients);
  return [new Float64Array(patterns.length), ...strongestPoints(patterns, phasors, Math.min(radius, affordable))]
    .map((start) => refine(gauge, phasors, start))
    .sort((a, b) => merit(b) - merit(a));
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
  const offer = (power: number): void => {
    if (best.length === most && power <= best[most - 1].power) return;
    best.splice(best.findLastIndex((other) => other.power >= power) + 1, 0, { point: point.slice(), power });
    best.length = Math.min(best.length, most);
  };
  const scan = (depth: number, from: ComplexVector, room: number): void => {
    const axis = axes[depth];
    const [step, turn] = [steps[axis], turns[axis]];
    const reach = reachOf(room, step);
    const turned = times(from, fromPolar(patterns[axis].map((phase) => phase * reach * step)));
    for (let k = -reach; k <= reach; k++) {
      point[axis] = k * step;
      if (depth + 1 < axes.length) scan(depth + 1, turned, roomAfter(room, k, step));
      const power = sumAndTurn(turned, turn);
      if (depth + 1 === axes.length) offer(power);
    }
  };
  if (axes.length > 0) scan(0, phasors, radius ** 2);
  return best.map((found) => found.point);
}

/** Returns |sum of the phasors|^2, and leaves them multiplied by the turns. */
function sumAndTurn({ re, im }: ComplexVector, { re: turnRe, im: turnIm }: ComplexVector): number {
  let [totalRe, totalIm] = [0, 0];
  for (let i = 0; i < re.length; i++) {
    const real = re[i];
    const imaginary = im[i];
    totalRe += real;
    totalIm += imaginary;
    re[i] = real * turnRe[i] - imaginary * turnIm[i];
    im[i] = real * turnIm[i] + imaginary * turnRe[i];
  }
  return totalRe ** 2 + totalIm ** 2;
}

/** Climbs the sum of w cos(error), whose curvature is at most that of least squares on sin(error). */
function refine(gauge: Gauge, phasors: ComplexVector, start: Float64Array): Ramp {
  const weights = magnitudes(phasors);
  const [re, im] = inner(fromPolar(combine(gauge.ramps, start, weights.length)), phasors);
  const coefficients = Float64Array.of(...start, Math.atan2(im, re));
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const errors = angles(over(phasors, fromPolar(gauge.pattern(coefficients))));
    const move = gauge.fit(errors.map(Math.sin), weights);
    addScaled(coefficients, 1, move);
    if (dot(move, move) < SETTLED ** 2) break;
  }
  const phases = gauge.pattern(coefficients);
  const coherence = Math.hypot(...inner(fromPolar(phases), phasors)) / (sum(weights) || 1);
  return { coefficients: coefficients.slice(0, -1), phases, coherence };
}
