import { addSquare, cholesky } from '../../../../linalg/cholesky.js';
import { multiplied } from '../../../../linalg/entrywise.js';
import { pairsOf } from '../../../../linalg/pairs.js';
import { orthonormalise } from '../../../../linalg/real.js';
import { range, tabulate } from '../../../../linalg/statistics.js';
import { thinAxes } from '../../../../models/geometry.js';
import type { SteeringModel } from '../../../../models/steering.js';

/** Baselines within this many wavelengths of each other are equal. */
const TOLERANCE = 0.02;
/** A pattern is free if it has less than this share of one pair's information. */
const FREE = 1e-3;

/** Pairs whose sensors lie the same way apart. A sign of -1 marks one that points the other way. */
export interface Group {
  readonly pairs: Int32Array;
  readonly signs: Int8Array;
}

export interface Baselines {
  /** In wavelengths, for each pair. */
  readonly lengths: Float64Array;
  /** The model's axes along which the array has little extent. */
  readonly thin: readonly number[];
  /** Shortest first. Absent if too few are equal to fix the gains, or if sources may be near. */
  readonly groups?: readonly Group[];
}

export function baselinesOf(model: SteeringModel): Baselines {
  const { sensors, count, first, second } = pairsOf(model.sensors);
  const { coordinates, spherical } = model;
  const thin = spherical ? [] : thinAxes(coordinates);
  const wide = coordinates.filter((_, axis) => !thin.includes(axis));
  const vectorOf = (p: number): number[] => wide.map((values) => values[first[p]] - values[second[p]]);
  const lengths = tabulate(count, (p) => Math.hypot(...vectorOf(p)));
  if (spherical) return { lengths, thin };

  const groups: { vector: number[]; length: number; pairs: number[]; signs: number[] }[] = [];
  // Only groups of about the same length can match, and they come in order of length.
  let shortest = 0;
  for (const p of range(count).sort((a, b) => lengths[a] - lengths[b])) {
    const vector = vectorOf(p);
    while (groups[shortest]?.length < lengths[p] - TOLERANCE) shortest++;
    const matches = (other: readonly number[], sign: number): boolean =>
      vector.reduce((square, value, axis) => square + (value - sign * other[axis]) ** 2, 0) < TOLERANCE ** 2;
    let at = shortest;
    while (at < groups.length && !matches(groups[at].vector, 1) && !matches(groups[at].vector, -1)) at++;
    groups[at] ??= { vector, length: lengths[p], pairs: [], signs: [] };
    groups[at].pairs.push(p);
    groups[at].signs.push(matches(groups[at].vector, 1) ? 1 : -1);
  }
  // Some pairs of any large array are equal by chance.
  if (count - groups.length < Math.max(sensors, count / 3)) return { lengths, thin };
  const packed = groups.map(({ pairs, signs }) => ({ pairs: Int32Array.from(pairs), signs: Int8Array.from(signs) }));
  const determined = fixesGains(packed, sensors, 1, []) && fixesGains(packed, sensors, -1, wide);
  return { lengths, thin, ...(determined && { groups: packed }) };
}

/**
 * Whether equal baselines fix every pattern but a constant and the ramps: of levels, which add in a pair, or with a
 * sign of -1 of phases. On a ring they do not. A sensor that is in none of them is passed over.
 */
function fixesGains(groups: readonly Group[], sensors: number, sign: 1 | -1, ramps: readonly Float64Array[]): boolean {
  const { first, second } = pairsOf(sensors);
  const matrix = new Float64Array(sensors * sensors);
  for (const { pairs, signs } of groups.filter((group) => group.pairs.length > 1)) {
    const total = new Float64Array(sensors);
    for (const [k, p] of pairs.entries()) {
      const way = sign < 0 ? signs[k] : 1;
      total[first[p]] += way;
      total[second[p]] += way * sign;
      matrix[first[p] * (sensors + 1)]++;
      matrix[second[p] * (sensors + 1)]++;
      matrix[second[p] * sensors + first[p]] += sign;
    }
    addSquare(matrix, total, -1 / pairs.length);
  }
  const included = tabulate(sensors, (i) => Number(matrix[i * (sensors + 1)] > FREE));
  for (const hidden of orthonormalise([included.slice(), ...ramps.map((ramp) => multiplied(ramp, included))]))
    addSquare(matrix, hidden, 1);
  for (let i = 0; i < sensors; i++) matrix[i * (sensors + 1)] += included[i] ? -FREE : 1;
  return cholesky(matrix, sensors) !== undefined;
}
