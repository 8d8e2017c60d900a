import {
  angles,
  type ComplexVector,
  fromPolar,
  inner,
  powers,
  scaled,
  squaredCoherence,
  zeroVector,
} from '../../../../linalg/complex.js';
import { largest, range, sum } from '../../../../linalg/statistics.js';
import { leadingPairs } from '../../../../linalg/subspace.js';
import { addMultiple } from '../../../../linalg/vectors.js';
import type { Fit } from '../fit/fit.js';
import type { Group } from '../sky/baselines.js';

const RANKS = [2, 3, 4, 6];
const FLATTENING_STEPS = 60;
/** Starts this coherent are the same. */
const SAME_START = 0.9;

/** Vectors of unit phasors near the leading subspace. Each is likely to be the gains times one source's wave. */
export function flatVectors({ data, weights }: Fit): ComplexVector[] {
  const { sensors } = data.pairs;
  const weighted = scaled(data.values, weights.map(Math.sqrt));
  const basis = leadingPairs(weighted, sensors, Math.max(...RANKS)).map(({ vector }) => vector);
  const ranks = RANKS.filter((rank, k) => k === 0 || 2 * rank <= sensors);
  const flatten = (start: ComplexVector, rank: number): ComplexVector => {
    let flat = fromPolar(angles(start));
    for (let step = 0; step < FLATTENING_STEPS; step++) {
      const within = zeroVector(sensors);
      for (const unit of basis.slice(0, rank)) addMultiple(within, unit, ...inner(unit, flat));
      flat = fromPolar(angles(within));
    }
    return flat;
  };
  const flats = [
    ...ranks.map((rank) => flatten(basis[0], rank)),
    ...ranks.slice(1, 3).map((rank) => flatten(basis[1], rank)),
  ];
  return flats.filter((flat, k) =>
    flats.slice(0, k).every((other) => squaredCoherence(flat, other) < SAME_START * sensors ** 2),
  );
}

/** Starts for equal baselines, which need no source to stand out: from the shortest ones, and from the strongest. */
export function chainedVectors(fit: Fit, groups: readonly Group[]): ComplexVector[] {
  const squares = powers(fit.data.values);
  const strength = ({ pairs }: Group): number => sum(Array.from(pairs, (p) => squares[p] * fit.data.counts[p]));
  const strongest = groups
    .map((group) => ({ group, strength: strength(group) }))
    .sort((a, b) => b.strength - a.strength);
  return [groups, strongest.map(({ group }) => group)].map((order) => chain(fit, order));
}

/**
 * Places the sensors one by one, each by the votes of the baselines whose value is known from those placed before.
 * When none has a vote, the next group is given a phase of 0, as the ramp allows.
 */
function chain({ data }: Fit, groups: readonly Group[]): ComplexVector {
  const { sensors, first, second } = data.pairs;
  const { values, counts } = data;
  const phases = new Float64Array(sensors).fill(Number.NaN);
  const isPlaced = (i: number): boolean => !Number.isNaN(phases[i]);
  const [sizes, turns] = [powers(values).map(Math.sqrt), angles(values)];
  const assumed = new Set<Group>();
  const opening = groups[0].pairs.filter((p) => counts[p] > 0);
  phases[first[opening[opening.length >> 1] ?? 0]] = 0;
  for (let placed = 1; placed < sensors; ) {
    const votes = zeroVector(sensors);
    let untried: Group | undefined;
    for (const group of groups) {
      const { pairs, signs } = group;
      let [re, im, reaches] = [0, 0, false];
      for (let k = 0; k < pairs.length; k++) {
        const p = pairs[k];
        const phase = signs[k] * (turns[p] - phases[first[p]] + phases[second[p]]);
        if (Number.isNaN(phase)) reaches ||= sizes[p] > 0 && isPlaced(first[p]) !== isPlaced(second[p]);
        else [re, im] = [re + sizes[p] * Math.cos(phase), im + sizes[p] * Math.sin(phase)];
      }
      if (!reaches) continue;
      if (re === 0 && im === 0 && !assumed.has(group)) {
        untried ??= group;
        continue;
      }
      const value = Math.atan2(im, re);
      for (let k = 0; k < pairs.length; k++) {
        const p = pairs[k];
        const [i, j] = [first[p], second[p]];
        if (isPlaced(i) === isPlaced(j)) continue;
        const step = turns[p] - signs[k] * value;
        const [voted, phase] = isPlaced(i) ? [j, phases[i] - step] : [i, phases[j] + step];
        votes.re[voted] += sizes[p] ** 2 * Math.cos(phase);
        votes.im[voted] += sizes[p] ** 2 * Math.sin(phase);
      }
    }
    const support = powers(votes);
    const most = largest(support);
    if (!(most > 0) && !untried) break;
    if (!(most > 0) && untried) assumed.add(untried);
    for (const i of range(sensors).filter((k) => most > 0 && support[k] > most / 2)) {
      phases[i] = Math.atan2(votes.im[i], votes.re[i]);
      placed++;
    }
  }
  return fromPolar(phases.map((phase) => phase || 0));
}
