// What reverberation says of a ramp in the delays, such as a converter gives that reads its channels in turn.

import { TURN } from '../../../linalg/angles.js';
import type { ComplexVector } from '../../../linalg/complex.js';
import { added, multiple, subtracted } from '../../../linalg/entrywise.js';
import { combine } from '../../../linalg/real.js';
import { mean, range, sum } from '../../../linalg/statistics.js';
import { diffuseCoherence, type Layout, solveDifferences } from './layout.js';
import type { Moment } from './timeline.js';

/** Pairs are used up to these many radians apart, in turn, so that no phase wraps. */
const REACHES = [2, 5, 10];
/** The spectrum is fitted in so many parts too. Their scatter shows how uneven the room is, and every two count as one. */
const PARTS = 6;
/** The share of the direct sound's mean direction that is left in decaying frames, and its standard deviation. */
const LEAK = { usual: 0.1, sigma: 0.12 };
/** In cosines: what the most even room leaves. */
const LEAST_ERROR = 0.008;

export interface Tilt {
  /** Seconds by which each sensor is earlier than the coherences were turned for. It is a ramp. */
  readonly early: Float64Array;
  /** Of that ramp along each axis, in cosines squared. */
  readonly variance: number;
}

/**
 * Reverberation comes from all sides, so the ramp that best matches its coherences to a diffuse field's is the
 * hardware's. Sound from one side leaks in, by a share of where the direct sound came from.
 */
export function tiltOf(
  layout: Layout,
  field: readonly ComplexVector[],
  moments: readonly Moment[],
  delays: Float64Array,
  trusted: Float64Array,
): Tilt {
  const { gauge, hertz, sensors } = layout;
  const rampOf = (values: Float64Array): Float64Array =>
    subtracted(gauge.removeLevel(values, trusted), gauge.removeRamp(values, trusted));
  const squaredCosines = (ramp: Float64Array): number =>
    sum(
      gauge
        .fit(ramp, trusted)
        .slice(0, -1)
        .map((value) => value ** 2),
    );
  let early: Float64Array = new Float64Array(sensors);
  const stepFor = (reach: number, first: number, end: number): Float64Array => {
    const weights = new Float64Array(layout.pairs.length);
    const leads = Float64Array.from(layout.pairs, ({ i, j, seconds }, p) => {
      let slope = 0;
      for (let k = first; k < end && TURN * hertz[k] * seconds < reach; k++) {
        const [lever, model] = [TURN * hertz[k], diffuseCoherence(hertz[k], seconds)];
        const turn = lever * (early[i] - early[j]);
        slope += model * lever * (field[p].im[k] * Math.cos(turn) - field[p].re[k] * Math.sin(turn));
        weights[p] += trusted[i] * trusted[j] * (model * lever) ** 2;
      }
      return weights[p] && slope / weights[p];
    });
    return rampOf(solveDifferences(layout, leads, weights));
  };
  for (const reach of REACHES) early = added(early, stepFor(reach, 0, hertz.length));

  const widest = REACHES[REACHES.length - 1];
  const shortest = Math.min(...layout.pairs.map(({ seconds }) => seconds || Infinity));
  const used = hertz.filter((at) => TURN * at * shortest < widest).length;
  const parts = range(PARTS).map((k) =>
    stepFor(widest, Math.round((k * used) / PARTS), Math.round(((k + 1) * used) / PARTS)),
  );
  const scatter = mean(parts.map(squaredCosines)) / Math.max(1, gauge.ramps.length);

  const arrivals = combine(
    moments.map(({ seconds }) => seconds),
    Array(moments.length).fill(1 / moments.length),
    sensors,
  );
  const toward = subtracted(rampOf(subtracted(delays, arrivals)), early);
  return {
    early: subtracted(early, multiple(toward, LEAK.usual)),
    variance: LEAST_ERROR ** 2 + (2 * scatter) / PARTS + LEAK.sigma ** 2 * squaredCosines(toward),
  };
}
