import { TURN, wrap } from '../linalg/angles.js';
import { fitWeighted } from '../linalg/cholesky.js';
import { dot, orthonormalise } from '../linalg/real.js';
import { range, sum, tabulate } from '../linalg/statistics.js';
import type { Model } from './model.js';

/** Atoms whose phases all agree to within this many radians are one. */
const ALIAS_PHASE = 0.3;

/**
 * On a lattice, plane waves from directions a whole turn apart are the same atom, and a search finds either. This gives
 * each direction as the alias that is nearest to their weighted circular mean.
 */
export function gatherAliases(
  { coordinates, sensors }: Model,
  directions: readonly Float64Array[],
  weights: readonly number[],
): Float64Array[] {
  const positionOf = (i: number): Float64Array =>
    tabulate(coordinates.length, (k) => coordinates[k][i] - coordinates[k][0]);
  const positions = range(sensors).map(positionOf);
  const steps: Float64Array[] = [];
  for (const position of positions.toSorted((a, b) => dot(a, a) - dot(b, b))) {
    if (
      orthonormalise(
        [...steps, position].map((step) => step.slice()),
        0.1,
      ).length > steps.length
    )
      steps.push(position);
  }
  const columns = coordinates.map((_, k) => Float64Array.from(steps, (step) => step[k]));
  const centres = steps.map((step) => {
    const total = (part: (angle: number) => number): number =>
      sum(directions.map((u, c) => weights[c] * part(TURN * dot(step, u))));
    return Math.atan2(total(Math.sin), total(Math.cos)) / TURN;
  });
  return directions.map((u) => {
    const turns = tabulate(steps.length, (k) => Math.round(dot(steps[k], u) - centres[k]));
    const shift = fitWeighted(
      columns,
      turns,
      turns.map(() => 1),
    );
    const isAlias = positions.every((position) => Math.abs(wrap(TURN * dot(position, shift))) < ALIAS_PHASE);
    return isAlias ? u.map((value, k) => value - shift[k]) : u;
  });
}
