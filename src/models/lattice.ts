import { dot } from '../linalg/real.js';

/** Rms phase change, in radians, between neighbouring grid points: a source midway loses 15% of its power. */
export const GRID_PHASE_STEP = 0.8;
const BALL_VOLUMES = [1, 2, Math.PI, (4 * Math.PI) / 3];

/** The points of a rectangular lattice whose cells touch a ball. */
export interface Lattice {
  readonly steps: readonly number[];
  readonly radius: number;
  readonly centre?: Float64Array;
}

/** The points within `reach` steps of `middle`, along the first axis. */
export interface LatticeRow {
  readonly middle: Float64Array;
  readonly reach: number;
}

/** The change of each pattern's coefficient that moves phases by one grid step. */
export function latticeSteps(patterns: readonly Float64Array[]): number[] {
  return patterns.map((pattern) => GRID_PHASE_STEP / Math.sqrt(dot(pattern, pattern) / pattern.length));
}

/** About how many points it has, without listing them. */
export function roughCount({ steps, radius }: Lattice): number {
  return steps.reduce((count, step) => count * Math.max(0.5, radius / step), BALL_VOLUMES[steps.length]);
}

/** Steps that fit to either side, where `room` is what is left of the squared radius. */
export function reachOf(room: number, step: number): number {
  return Math.floor(Math.sqrt(Math.max(0, room)) / step + 0.5);
}

export function roomAfter(room: number, steps: number, step: number): number {
  return room - (Math.max(0, Math.abs(steps) - 0.5) * step) ** 2;
}

export function pointsOf(lattice: Lattice): Float64Array[] {
  const points: Float64Array[] = [];
  visit(lattice, [], lattice.radius ** 2, (point) => points.push(point));
  return points;
}

export function rowsOf(lattice: Lattice): LatticeRow[] {
  const rows: LatticeRow[] = [];
  visit(lattice, [0], lattice.radius ** 2, (middle, room) =>
    rows.push({ middle, reach: reachOf(room, lattice.steps[0]) }),
  );
  return rows;
}

function visit(
  lattice: Lattice,
  prefix: number[],
  room: number,
  take: (point: Float64Array, room: number) => void,
): void {
  const { steps, centre } = lattice;
  if (prefix.length === steps.length) {
    const point = Float64Array.from(prefix);
    take(centre ? point.map((value, k) => value + centre[k]) : point, room);
    return;
  }
  const step = steps[prefix.length];
  const reach = reachOf(room, step);
  for (let k = -reach; k <= reach; k++) visit(lattice, [...prefix, k * step], roomAfter(room, k, step), take);
}
