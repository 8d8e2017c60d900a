import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { cloneVector, filledVector, scaleEntry } from './complex.js';
import { dot, orthonormalise, residual, sum } from './least-squares.js';
import { axesOf, bestRampOf } from './ramp-search.js';

export interface ErrorOptions {
  /** Sensors to leave out, such as dead ones. */
  readonly exclude?: readonly number[];
  /** Count a phase ramp as error, as it is once a reference has fixed the bearings. */
  readonly anchored?: boolean;
}

/** Below this error the ramp has been found, and needs no search. */
const ALIGNED_POWER = 0.03;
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
  const axes = model.type === 'far-field' && !anchored ? axesOf(model) : [];
  const basis = orthonormalise([weights.map(() => 1), ...axes], weights);
  const measure = (): ComplexVector & { power: number } => {
    const { re, im } = deviation(ratio, basis, weights);
    return { re, im, power: dot(re, re, weights) + dot(im, im, weights) };
  };

  const direct = measure();
  if (direct.power < ALIGNED_POWER || axes.length === 0) return direct;
  for (const [i, angle] of bestRampOf(phasors, axes).entries()) scaleEntry(ratio, i, 1, angle);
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
