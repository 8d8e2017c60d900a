import { type ComplexVector, normalised, scaled, squaredNorm } from '../../../../linalg/complex.js';
import { clamp } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import type { Residual } from './errors.js';

/** Each earlier residual keeps this share of its say at every solve. */
const KEPT = 1 - 1 / 256;
/** Standard errors of the estimate that are put down to chance. */
const CHANCE = 1.5;
const MOST = 0.95;

/** What the model gets wrong comes back in every solve, and fusing does not remove it. This finds its share of the misfit. */
export class Persistence {
  /** `totals` are the weighted sums of the unit residuals so far; `weight` and `squares` those of their weights. */
  constructor(
    private readonly totals: readonly ComplexVector[] = [],
    private readonly weight = 0,
    private readonly squares = 0,
    readonly share = 0,
  ) {}

  /** The mean product of two different residuals is (|sum|^2 - squares) / (weight^2 - squares). */
  after(residuals: readonly Residual[]): Persistence {
    const [weight, squares] = [KEPT * this.weight + 1, KEPT ** 2 * this.squares + 1];
    const totals = residuals.map(({ values }, k) =>
      this.totals[k] ? plusMultiple(scaled(this.totals[k], KEPT), normalised(values), 1) : normalised(values),
    );
    const products = weight ** 2 - squares;
    const shares = totals.map(
      (total, k) =>
        (squaredNorm(total) - squares) / products - CHANCE * Math.sqrt(2 / (products * residuals[k].freedom)),
    );
    return new Persistence(totals, weight, squares, products > 0 ? clamp(Math.max(...shares), 0, MOST) : 0);
  }
}
