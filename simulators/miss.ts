import type { BandEstimate } from '../src/calibration/types.js';
import type { ComplexVector } from '../src/linalg/complex.js';
import type { ModelSpec } from '../src/models/spec.js';
import { DEGREE } from './complex.js';
import { dot, orthonormalise, residual, sum } from './least-squares.js';
import { axesOf, bestRampOf } from './ramp-search.js';

/** Gains are wrong if they are out by more than this many bars, and by more than these amounts. */
const WRONG = { bars: 3, degrees: 3, db: 0.45 };
/** Within this many radians, no other ramp would do better. */
const ALIGNED = 0.3;

/** Root mean squares over the sensors that are published as ok. */
export interface Miss {
  readonly degrees: number;
  readonly db: number;
  readonly barDegrees: number;
  readonly barDb: number;
  readonly wrong: boolean;
}

type Published = Pick<BandEstimate, 'gains' | 'health' | 'phaseSigmaDeg' | 'amplitudeSigmaDb' | 'anchored'>;

/**
 * How far published gains are from the truth, less their common scale. Unless they claim to be anchored, the best ramp
 * is taken out too, and in the near field the best curvature.
 */
export function missOf(model: ModelSpec, truth: ComplexVector, published: Published): Miss {
  const { gains, health, anchored } = published;
  const weights = Float64Array.from(health, (state) => Number(state === 'ok'));
  const rms = (values: Float64Array): number => Math.sqrt(dot(values, values, weights) / (sum(weights) || 1));
  const levels = weights.map(
    (_, i) => 20 * Math.log10(Math.hypot(gains.re[i], gains.im[i]) / Math.hypot(truth.re[i], truth.im[i])),
  );
  const turns = weights.map((_, i) => Math.atan2(gains.im[i], gains.re[i]) - Math.atan2(truth.im[i], truth.re[i]));

  const axes = anchored ? [] : axesOf(model);
  const curvatures =
    model.type === 'near-field'
      ? axes.flatMap((a, k) => axes.slice(k).map((b) => a.map((value, i) => value * b[i])))
      : [];
  const phasors = {
    re: turns.map((turn, i) => weights[i] * Math.cos(turn)),
    im: turns.map((turn, i) => weights[i] * Math.sin(turn)),
  };
  const ones = weights.map(() => 1);
  const basis = orthonormalise([ones, ...axes, ...curvatures], weights);
  const left = (flat: Float64Array): number => {
    const common = Math.atan2(dot(flat.map(Math.sin), ones, weights), dot(flat.map(Math.cos), ones, weights));
    return rms(
      residual(
        flat.map((angle) => Math.atan2(Math.sin(angle - common), Math.cos(angle - common))),
        basis,
        weights,
      ),
    );
  };
  // The search is slow and coarse, and may prefer an alias to no ramp at all.
  const direct = left(turns);
  const searched = direct < ALIGNED ? direct : left(bestRampOf(phasors, axes).map((angle, i) => angle + turns[i]));
  const degrees = Math.min(direct, searched) / DEGREE;
  const db = rms(residual(levels, orthonormalise([ones], weights), weights));
  const [barDegrees, barDb] = [published.phaseSigmaDeg, published.amplitudeSigmaDb].map(rms);
  const wrong =
    degrees > Math.max(WRONG.degrees, WRONG.bars * barDegrees) || db > Math.max(WRONG.db, WRONG.bars * barDb);
  return { degrees, db, barDegrees, barDb, wrong };
}
