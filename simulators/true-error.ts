import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { cloneVector, filledVector, scaleEntry } from './complex.js';

export interface ErrorOptions {
  /** Sensors to leave out, such as dead ones. */
  readonly exclude?: readonly number[];
  /** Count a phase ramp as error, as it is once a reference has fixed the bearings. */
  readonly anchored?: boolean;
}

/** Below this error the ramp has been found, and needs no search. */
const ALIGNED_POWER = 0.03;
/** An unknown ramp can move a direction cosine by 2 either way. */
const LARGEST_SHIFT = 2;
const STEPS_PER_BEAM = 4;
/** Ramps x sensors that one search may try. */
const SEARCH_WORK = 1e8;

const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
const dot = (a: Float64Array, b: Float64Array, weights: Float64Array): number =>
  weights.reduce((total, weight, i) => total + weight * a[i] * b[i], 0);
const extentOf = (axis: Float64Array): number => Math.max(...axis) - Math.min(...axis);

/** What is left of `values` after a weighted least-squares fit by an orthonormal basis. */
function residual(values: Float64Array, basis: Float64Array[], weights: Float64Array): Float64Array {
  return basis.reduce((rest, unit) => {
    const share = dot(rest, unit, weights);
    return rest.map((value, i) => value - share * unit[i]);
  }, values);
}

function orthonormalise(vectors: Float64Array[], weights: Float64Array): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = residual(vector, basis, weights);
    const norm = Math.sqrt(dot(rest, rest, weights));
    if (norm > 1e-9 * Math.sqrt(dot(vector, vector, weights))) basis.push(rest.map((value) => value / norm));
  }
  return basis;
}

/** Tries a grid of ramps along each axis (in wavelengths), and keeps the one that adds the phasors up best. */
function searchRamp(
  phasors: ComplexVector,
  axes: Float64Array[],
  reach: number,
): { power: number; phase: Float64Array } {
  const { re, im } = cloneVector(phasors);
  let best = { power: sum(re) ** 2 + sum(im) ** 2, phase: new Float64Array(re.length) };
  if (axes.length === 0) return best;
  const [axis, ...others] = axes;
  const step = 1 / (STEPS_PER_BEAM * extentOf(axis));
  const steps = Math.ceil(reach / step);
  const turn = axis.map((position) => 2 * Math.PI * position * step);
  const [cos, sin] = [turn.map(Math.cos), turn.map(Math.sin)];
  for (let i = 0; i < re.length; i++) scaleEntry({ re, im }, i, 1, -(steps + 1) * turn[i]);
  for (let k = -steps; k <= steps; k++) {
    let [sumRe, sumIm] = [0, 0];
    for (let i = 0; i < re.length; i++) {
      const real = re[i] * cos[i] - im[i] * sin[i];
      im[i] = re[i] * sin[i] + im[i] * cos[i];
      re[i] = real;
      sumRe += real;
      sumIm += im[i];
    }
    const inner = others.length > 0 ? searchRamp({ re, im }, others, reach) : undefined;
    const power = inner?.power ?? sumRe ** 2 + sumIm ** 2;
    if (power > best.power) best = { power, phase: turn.map((angle, i) => k * angle + (inner?.phase[i] ?? 0)) };
  }
  return best;
}

/** On a very wide array only the smaller ramps are tried, which can overstate the error but never understate it. */
function reachOf(axes: Float64Array[]): number {
  const work = (reach: number): number =>
    axes.reduce((total, axis) => total * (2 * Math.ceil(reach * STEPS_PER_BEAM * extentOf(axis)) + 1), axes[0].length);
  let reach = LARGEST_SHIFT;
  while (work(reach) > SEARCH_WORK) reach *= 0.8;
  return reach;
}

function divideByMean(ratio: ComplexVector, weights: Float64Array): void {
  const ones = weights.map(() => 1);
  const [re, im] = [dot(ratio.re, ones, weights), dot(ratio.im, ones, weights)];
  for (let i = 0; i < weights.length; i++) scaleEntry(ratio, i, 1 / Math.hypot(re, im), -Math.atan2(im, re));
}

/** ratio - 1, less its best scale and ramp; the ratio must already be free of phase wraps. */
function deviation(start: ComplexVector, basis: Float64Array[], weights: Float64Array): ComplexVector {
  const ratio = cloneVector(start);
  divideByMean(ratio, weights);
  const phase = ratio.re.map((re, i) => Math.atan2(ratio.im[i], re));
  const flat = residual(phase, basis, weights);
  for (let i = 0; i < weights.length; i++) scaleEntry(ratio, i, 1, flat[i] - phase[i]);
  divideByMean(ratio, weights);
  return { re: ratio.re.map((re) => re - 1), im: residual(ratio.im, basis, weights) };
}

/**
 * Each sensor's relative error, estimate / truth - 1, without what no blind method can see: a complex scale and,
 * for plane waves, a phase ramp. When small, `re` is the error in log amplitude and `im` in phase (radians).
 * `power` is their mean square, with each sensor weighted by its true power.
 */
function gainErrors(
  model: ModelSpec,
  truth: ComplexVector,
  estimate: ComplexVector,
  { exclude = [], anchored = false }: ErrorOptions = {},
): ComplexVector & { readonly power: number } {
  const powers = truth.re.map((re, i) => (exclude.includes(i) ? 0 : re * re + truth.im[i] ** 2));
  const total = sum(powers);
  const weights = powers.map((power) => power / total);
  const ratio = cloneVector(estimate);
  const phasors = filledVector(weights.length, 1);
  for (let i = 0; i < weights.length; i++) {
    scaleEntry(ratio, i, 1 / Math.hypot(truth.re[i], truth.im[i]), -Math.atan2(truth.im[i], truth.re[i]));
    scaleEntry(phasors, i, Math.sign(weights[i]), Math.atan2(ratio.im[i], ratio.re[i]));
  }
  const axes =
    model.type === 'far-field' && !anchored
      ? [0, 1, 2]
          .map((axis) => Float64Array.from(model.positions, (p) => (p[axis] * model.frequencyHz) / model.speed))
          .filter((axis) => extentOf(axis) > 1e-9)
      : [];
  const basis = orthonormalise([weights.map(() => 1), ...axes], weights);
  const measure = (): ComplexVector & { power: number } => {
    const { re, im } = deviation(ratio, basis, weights);
    return { re, im, power: dot(re, re, weights) + dot(im, im, weights) };
  };

  const direct = measure();
  if (direct.power < ALIGNED_POWER || axes.length === 0) return direct;
  for (const [i, angle] of searchRamp(phasors, axes, reachOf(axes)).phase.entries()) scaleEntry(ratio, i, 1, angle);
  const searched = measure();
  return direct.power < searched.power ? direct : searched;
}

/** The mean squared relative gain error in dB: -20 is 10% rms, and -40 is 1%. */
export function trueErrorDb(
  model: ModelSpec,
  truth: ComplexVector,
  estimate: ComplexVector,
  options?: ErrorOptions,
): number {
  return 10 * Math.log10(gainErrors(model, truth, estimate, options).power);
}
