import { DEGREE, TURN, wrap } from '../linalg/angles.js';
import { combine, dot } from '../linalg/real.js';
import { sum } from '../linalg/statistics.js';
import { anglesOf, otherWayRound } from '../models/bearings.js';
import { unitDirection } from '../models/far-field.js';
import { principalAxes, thinAxes } from '../models/geometry.js';
import type { FarFieldSpec } from '../models/spec.js';
import type { LocatedSource } from './sources.js';

/** The bars of a bearing and an elevation that could be anything. */
const UNKNOWN = [104, 52];
/** A change of over three bars must be rare, so the bars come from moves of so many. */
const PROBE = 2;

/** Degrees, with bars of one standard deviation that hold the noise and the ramp's error. */
export interface Bearing {
  /** Anticlockwise from +x. */
  readonly azimuthDeg: number;
  /** The compass's: clockwise from +y. */
  readonly bearingDeg: number;
  readonly bearingSigmaDeg: number;
  readonly elevationDeg: number;
  readonly elevationSigmaDeg: number;
}

/** Gives a plane wave's direction in degrees. A level line cannot tell elevation, so its sources are put on the ground, toward +y. */
export function bearingsFor(spec: FarFieldSpec): (source: LocatedSource, pointingSigmaDeg?: number) => Bearing {
  const { axes, coordinates } = principalAxes(spec.positions, spec.speed / spec.frequencyHz);
  const thin = thinAxes(coordinates);
  const spreads = coordinates.map((values) => 1 / (TURN ** 2 * dot(values, values)));
  const wide = sum(spreads.filter((_, k) => !thin.includes(k)));
  const isLevelLine = axes.length === 1 && Math.abs(axes[0][2]) < 0.5;
  const anglesAt = (cosines: Float64Array): number[] =>
    anglesOf(isLevelLine ? onTheGround(axes[0], cosines[0]) : unitDirection(axes, cosines));

  return ({ location, snr = Infinity }, pointingSigmaDeg = 0) => {
    const cosines = Float64Array.from(axes, (axis) => dot(axis, Float64Array.from(location)));
    const angles = anglesAt(cosines);
    const moves = spreads.map((spread, k) => {
      const sigma = Math.sqrt(spread / (2 * snr) + (pointingSigmaDeg * DEGREE) ** 2 * Math.min(1, spread / wide));
      const ends = [-PROBE, PROBE].map((by) => anglesAt(cosines.with(k, cosines[k] + by * sigma)));
      return angles.map((angle, a) => Math.max(...ends.map((end) => Math.abs(wrap((end[a] - angle) * DEGREE)))));
    });
    const [bearingSigmaDeg, elevationSigmaDeg] = UNKNOWN.map((most, a) =>
      axes.length === 0 || pointingSigmaDeg > 45 ? most : Math.hypot(...moves.map((move) => move[a])) / PROBE / DEGREE,
    );
    return {
      azimuthDeg: angles[0],
      bearingDeg: otherWayRound(angles[0]),
      bearingSigmaDeg: axes.length === 1 && !isLevelLine ? UNKNOWN[0] : bearingSigmaDeg,
      elevationDeg: angles[1],
      elevationSigmaDeg: isLevelLine ? UNKNOWN[1] : elevationSigmaDeg,
    };
  };
}

function onTheGround(axis: Float64Array, cosine: number): Float64Array {
  const side = Float64Array.of(-axis[1], axis[0], 0);
  const sign = Math.abs(side[1]) > 1e-9 ? Math.sign(side[1]) : Math.sign(side[0]);
  return combine([axis.with(2, 0), side], [cosine, sign * Math.sqrt(Math.max(0, 1 - cosine ** 2))], 3);
}
