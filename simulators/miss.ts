import type { BandEstimate } from '../src/calibration/types.js';
import { fitWeighted } from '../src/linalg/cholesky.js';
import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { DEGREE } from './complex.js';
import { dot, orthonormalise, residual, sum } from './least-squares.js';
import { axesOf, bestRampOf } from './ramp-search.js';

/** Gains are wrong if they are out by more than this many bars, and by more than these amounts. */
const WRONG = { bars: 3, degrees: 3, db: 0.45, shiftDegrees: 1 };
/** Within this many radians, no other ramp would do better. */
const ALIGNED = 0.3;
/** In cosines. Aliases fit equally well, so the nearest ramps are tried first. */
const REACHES = [0.3, 0.6, 1, 1.5, 3];

/** Root mean squares over the sensors that are published as ok. */
export interface Miss {
  /** With the ramp taken out. */
  readonly degrees: number;
  readonly db: number;
  readonly barDegrees: number;
  readonly barDb: number;
  /** How far that ramp shifts every source, in direction cosines x 180 / pi, and the bar that was published for it. */
  readonly shiftDegrees: number;
  readonly barShiftDegrees?: number;
  /** Of the levels and phases; of the ramp; and of either. */
  readonly wrongGains: boolean;
  readonly wrongRamp: boolean;
  readonly wrong: boolean;
}

type Published = Pick<BandEstimate, 'gains' | 'health' | 'phaseSigmaDeg' | 'amplitudeSigmaDb' | 'pointingSigmaDeg'>;

/** How far published gains are from the truth, less their common scale, and in the near field less the best curvature. */
export function missOf(model: ModelSpec, truth: ComplexVector, published: Published): Miss {
  const { gains, health, pointingSigmaDeg: barShiftDegrees } = published;
  const weights = Float64Array.from(health, (state) => Number(state === 'ok'));
  const levels = weights.map(
    (_, i) => 20 * Math.log10(Math.hypot(gains.re[i], gains.im[i]) / Math.hypot(truth.re[i], truth.im[i])),
  );
  const turns = weights.map((_, i) => Math.atan2(gains.im[i], gains.re[i]) - Math.atan2(truth.im[i], truth.re[i]));
  const { radians, shift } = splitRamp(model, turns, weights);
  const [degrees, shiftDegrees] = [radians / DEGREE, shift / DEGREE];
  const db = rms(residual(levels, orthonormalise([weights.map(() => 1)], weights), weights), weights);
  const [barDegrees, barDb] = [published.phaseSigmaDeg, published.amplitudeSigmaDb].map((bars) => rms(bars, weights));
  const wrongGains =
    degrees > Math.max(WRONG.degrees, WRONG.bars * barDegrees) || db > Math.max(WRONG.db, WRONG.bars * barDb);
  const wrongRamp = shiftDegrees > Math.max(WRONG.shiftDegrees, WRONG.bars * (barShiftDegrees ?? Infinity));
  const wrong = wrongGains || wrongRamp;
  return { degrees, db, barDegrees, barDb, shiftDegrees, barShiftDegrees, wrongGains, wrongRamp, wrong };
}

function rms(values: Float64Array, weights: Float64Array): number {
  return Math.sqrt(dot(values, values, weights) / (sum(weights) || 1));
}

/** The length of the shift that some phases hold, in cosines, and the rms of what it leaves of them. */
function splitRamp(model: ModelSpec, turns: Float64Array, weights: Float64Array): { radians: number; shift: number } {
  const ones = weights.map(() => 1);
  const axes = axesOf(model).map((axis) => axis.map((value) => value - sum(axis) / axis.length));
  const curvatures =
    model.type === 'near-field'
      ? axes.flatMap((a, k) => axes.slice(k).map((b) => a.map((value, i) => value * b[i])))
      : [];
  const basis = orthonormalise([ones, ...axes, ...curvatures], weights);
  const ramps = axes.map((axis) => axis.map((value) => 2 * Math.PI * value));
  const widths = ramps.map((ramp) => rms(ramp, ones));
  // Along an axis as thin as uneven ground, a ramp moves no bearing.
  const counts = (k: number): boolean => widths[k] > Math.min(0.5, Math.max(...widths) / 4);
  const after = (ramp: Float64Array): { radians: number; shift: number } => {
    const flat = turns.map((turn, i) => turn + ramp[i]);
    const common = Math.atan2(dot(flat.map(Math.sin), ones, weights), dot(flat.map(Math.cos), ones, weights));
    const rest = flat.map((angle) => Math.atan2(Math.sin(angle - common), Math.cos(angle - common)));
    const whole = rest.map((angle, i) => angle - ramp[i]);
    const cosines = fitWeighted([...ramps, ones], whole, weights).filter((_, k) => k < ramps.length && counts(k));
    return { radians: rms(residual(rest, basis, weights), weights), shift: Math.hypot(...cosines) };
  };
  const phasors = {
    re: turns.map((turn, i) => weights[i] * Math.cos(turn)),
    im: turns.map((turn, i) => weights[i] * Math.sin(turn)),
  };
  // The search is slow and coarse, and may prefer an alias to no ramp at all.
  const tried = [after(ones.map(() => 0))];
  for (const reach of REACHES)
    if (tried[tried.length - 1].radians >= ALIGNED) tried.push(after(bestRampOf(phasors, axes, reach)));
  const least = Math.min(...tried.map(({ radians }) => radians));
  return tried.find(({ radians }) => radians < 1.01 * least + 1e-9) ?? tried[0];
}
