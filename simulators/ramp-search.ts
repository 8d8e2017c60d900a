import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { cloneVector, scaleEntry } from './complex.js';
import { sum } from './least-squares.js';

/** An unknown ramp can move a direction cosine by 2 either way, and by 1 more while the sky is off centre. */
const LARGEST_SHIFT = 3;
const STEPS_PER_BEAM = 4;
/** Ramps x sensors that one search may try. */
const SEARCH_WORK = 1e8;

const extentOf = (axis: Float64Array): number => Math.max(...axis) - Math.min(...axis);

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
function reachOf(axes: Float64Array[], wanted: number): number {
  const work = (reach: number): number =>
    axes.reduce((total, axis) => total * (2 * Math.ceil(reach * STEPS_PER_BEAM * extentOf(axis)) + 1), axes[0].length);
  let reach = wanted;
  while (work(reach) > SEARCH_WORK) reach *= 0.8;
  return reach;
}

/** The phases that turn the phasors most nearly one way. Axes are in wavelengths. */
export function bestRampOf(phasors: ComplexVector, axes: Float64Array[], reach = LARGEST_SHIFT): Float64Array {
  return searchRamp(phasors, axes, axes.length > 0 ? reachOf(axes, reach) : 0).phase;
}

/** The sensors' coordinates in wavelengths, along each axis on which they differ. */
export function axesOf(model: ModelSpec): Float64Array[] {
  if (model.type === 'matrix') return [];
  return [0, 1, 2]
    .map((axis) => Float64Array.from(model.positions, (p) => (p[axis] * model.frequencyHz) / model.speed))
    .filter((axis) => extentOf(axis) > 1e-9);
}
