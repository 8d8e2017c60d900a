import { cholesky, solveCholesky } from '../../../../linalg/cholesky.js';
import { type ComplexVector, powers, scaled, zeroVector } from '../../../../linalg/complex.js';
import { addOuter, applyPairs, outer, pairsOf } from '../../../../linalg/pairs.js';
import { dot } from '../../../../linalg/real.js';
import { clamp, sum } from '../../../../linalg/statistics.js';
import { realBasis } from '../../../../linalg/subspace.js';
import { addMultiple, realInner, scale } from '../../../../linalg/vectors.js';
import type { Field } from './field.js';
import { normalMatrix, pairsOfSlope, type Slope } from './slopes.js';
import type { Sky, Tangent, Target } from './types.js';

/** Levenberg-Marquardt dampings, tried in turn. */
const DAMPINGS = [1e-6, 1e-2, 1, 30];

export interface PointSource {
  /** The model's parameters for it. */
  readonly place: Float64Array;
  readonly power: number;
  /** Its place is given, and is not fitted. */
  readonly known?: boolean;
}

/** M = sum of power a a^H, over a few sources that are independent of one another. */
export class PointSky implements Sky {
  readonly values: ComplexVector;
  private readonly atoms: readonly ComplexVector[];

  constructor(
    readonly field: Field,
    readonly sources: readonly PointSource[],
  ) {
    this.atoms = sources.map(({ place }) => field.model.atom(place));
    this.values = zeroVector(pairsOf(field.model.sensors).count);
    for (const [k, atom] of this.atoms.entries()) addOuter(this.values, atom, atom, sources[k].power);
  }

  get isAnchored(): boolean {
    return this.sources.some(({ known }) => known);
  }

  /** In the far field the first source has nowhere to be but where the ramp puts it. */
  get searchCost(): number {
    const sought = this.sources.filter(({ known }) => !known).length - Number(this.hidesRamp);
    return Math.max(0, sought) * this.field.searchCost;
  }

  parameters(): number {
    const { dimensions } = this.field.model;
    const own = sum(this.sources.map(({ known }) => (known ? 1 : 1 + dimensions)));
    return own - 1 - (this.hidesRamp ? dimensions : 0);
  }

  /** One damped Gauss-Newton step. A source whose power turns negative is dropped. */
  refit({ weighted, weights }: Target): PointSky {
    const slopes = this.slopes();
    const size = slopes.length;
    const gradient = scaled(this.values, weights);
    addMultiple(scale(gradient, -1), weighted, 1);
    const pulls = new Map(this.atoms.map((atom) => [atom, applyPairs(gradient, atom)]));
    const right = Float64Array.from(slopes, ({ atom, move }) => realInner(move, pulls.get(atom) ?? atom));
    const normal = normalMatrix(slopes, weights, this.field.model.sensors);
    const cost = ({ values }: PointSky): number => dot(weights, powers(values)) - 2 * realInner(values, weighted);
    const before = cost(this);
    for (const damping of DAMPINGS) {
      const damped = normal.slice();
      for (let a = 0; a < size; a++) damped[a * size + a] = normal[a * size + a] * (1 + damping) + 1e-300;
      const factor = cholesky(damped, size);
      const next = factor && this.moved(solveCholesky(factor, right));
      if (next && cost(next) <= before + 1e-12 * Math.abs(before)) return next;
    }
    return this;
  }

  tangents(weights: Float64Array): Tangent[] {
    const roots = weights.map(Math.sqrt);
    return realBasis(this.slopes().map((slope) => scaled(pairsOfSlope(slope), roots)));
  }

  certain(): ComplexVector {
    return this.values;
  }

  /** The nats that each source wins, if it were alone. */
  strengths(weights: Float64Array): number[] {
    return this.atoms.map((atom, k) => this.sources[k].power ** 2 * dot(weights, powers(outer(atom))));
  }

  private get hidesRamp(): boolean {
    return this.field.model.gaugeIsExact && !this.isAnchored;
  }

  /** dM by each source's power, and then by its place. */
  private slopes(): Slope[] {
    return this.sources.flatMap(({ place, power, known }, k) => {
      const atom = this.atoms[k];
      const moves = (known ? [] : this.field.model.slopes(place)).map((slope) => scaled(slope, power));
      return [scaled(atom, 0.5), ...moves].map((move) => ({ atom, move }));
    });
  }

  private moved(step: Float64Array): PointSky {
    const { bounds } = this.field.grid;
    let at = 0;
    const sources = this.sources.map(({ place, power, known }) => ({
      known,
      power: power + step[at++],
      place: known ? place : place.map((value, axis) => clamp(value + step[at++], ...bounds[axis])),
    }));
    const lit = sources.filter(({ power }) => power > 0);
    return lit.length > 0 ? new PointSky(this.field, lit) : this;
  }
}
