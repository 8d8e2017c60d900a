import { addScaled, dot } from '../../linalg/real.js';
import { largest, range, sum, tabulate } from '../../linalg/statistics.js';
import type { Likelihood } from './peaks.js';
import type { ShiftSpace } from './space.js';

/** Cells along each axis at first, for 1, 2 and 3 axes; and how many of each size are split. */
const FIRST_CELLS = [32, 12, 8];
const SPLIT = 32;
/** Splitting ends when the cells that would be split hold less than this share of the mass. */
const RESOLVED = 0.003;
/** A cell's likelihood is blurred by this share of its squared width: a little more than its own variance. */
const BLUR = 1 / 8;
/** This share of the posterior lies within three bars. */
const COVERED = 0.995;
const MEDIAN_STEPS = 12;

interface Cell {
  readonly centre: Float64Array;
  readonly nats: number;
}

/**
 * The distribution of a shift whose prior is flat. It may be a point in a wide space, or several, so the heaviest cells
 * are halved along every axis, again and again, down to the likelihood's finest `detail`.
 */
export class Posterior {
  private readonly centres: readonly Float64Array[];
  private readonly masses: Float64Array;

  constructor(
    private readonly space: ShiftSpace,
    likelihood: Likelihood,
    detail: number,
    around: Float64Array,
  ) {
    const { dimensions } = space;
    const cellsIn = (middle: Float64Array, count: number, width: number): Cell[] =>
      range(count ** dimensions).map((code) => {
        const centre = tabulate(
          dimensions,
          (k) => middle[k] + width * ((Math.floor(code / count ** k) % count) - (count - 1) / 2),
        );
        return { centre, nats: likelihood(centre, BLUR * width ** 2) + dimensions * Math.log(width) };
      });
    // On a lattice one period is enough, and more would only repeat each peak.
    const sharing = ({ centre, nats }: Cell, width: number): Cell => {
      const step = centre.map((value, k) => value - around[k]);
      const beyond = space.aliases.map((alias) => (dot(step, alias) - dot(alias, alias) / 2) / Math.hypot(...alias));
      return { centre, nats: largest(beyond) > width / 2 ? -Infinity : nats };
    };
    let width = (2 * space.reach) / FIRST_CELLS[dimensions - 1];
    let open = cellsIn(around, FIRST_CELLS[dimensions - 1], width).map((cell) => sharing(cell, width));
    const closed: Cell[] = [];
    while (width > detail) {
      open.sort((a, b) => b.nats - a.nats || 0);
      closed.push(...open.splice(SPLIT));
      const top = largest([...open, ...closed].map(({ nats }) => nats));
      const massOf = (cells: readonly Cell[]): number => sum(cells.map(({ nats }) => Math.exp(nats - top)));
      if (massOf(open) < RESOLVED * massOf(closed)) break;
      width /= 2;
      open = open.flatMap(({ centre, nats }) => (nats > -Infinity ? cellsIn(centre, 2, width) : []));
    }
    const top = largest([...open, ...closed].map(({ nats }) => nats));
    const cells = [...open, ...closed].filter(({ nats }) => nats > top - 20).sort((a, b) => b.nats - a.nats);
    const masses = Float64Array.from(cells, ({ nats }) => Math.exp(nats - top));
    const total = sum(masses);
    [this.centres, this.masses] = [cells.map(({ centre }) => centre), masses.map((mass) => mass / total)];
  }

  /** The point of least mean distance: a peak that holds most of the mass, or the middle of a plateau. */
  median(): Float64Array {
    const { space, centres, masses } = this;
    const point = centres[0].slice();
    for (let round = 0; round < MEDIAN_STEPS; round++) {
      const steps = centres.map((centre) => space.between(point, centre));
      // Weiszfeld's method, softened so that it does not stick at a cell's centre.
      const softening = this.quantileOf(steps, 0.5) / 2 + 1e-9;
      const pulls = masses.map((mass, c) => mass / Math.hypot(...steps[c], softening));
      const total = sum(pulls);
      for (const [c, step] of steps.entries()) addScaled(point, pulls[c] / total, step);
    }
    return point;
  }

  /** How far the shift is from a point: the median, and a bar that is the rms unless a far rival needs more. */
  about(point: Float64Array): { typical: number; bar: number } {
    const steps = this.centres.map((centre) => this.space.between(point, centre));
    const reach = this.quantileOf(steps, COVERED);
    const inner = sum(steps.map((step, c) => (Math.hypot(...step) <= reach ? this.masses[c] * dot(step, step) : 0)));
    return { typical: this.quantileOf(steps, 0.5), bar: Math.max(Math.sqrt(inner / COVERED), reach / 3) };
  }

  private quantileOf(steps: readonly Float64Array[], share: number): number {
    const lengths = steps.map((step) => Math.hypot(...step));
    const order = range(steps.length).sort((a, b) => lengths[a] - lengths[b]);
    let total = 0;
    const last = order.find((c) => {
      total += this.masses[c];
      return total >= share;
    });
    return lengths[last ?? order[order.length - 1]];
  }
}
