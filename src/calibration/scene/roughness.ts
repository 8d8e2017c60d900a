import { DEGREE } from '../../linalg/angles.js';
import { exponentials, multiple, multiplied, shifted } from '../../linalg/entrywise.js';
import { dot } from '../../linalg/real.js';
import { largest, sum, tabulate } from '../../linalg/statistics.js';
import type { RoughnessSample } from './view.js';

/** The values of v that are weighed: none, then from 0.2 degrees rms up to as much as the signal. */
const VARIANCES = tabulate(35, (k) => k && 2 ** ((k - 35) / 2));
/** Where there are such errors, their rms is exponential, with this mean. */
const USUAL_RMS = 0.15;
const DENSITY = VARIANCES.map((v) => Math.sqrt(v) * Math.exp(-Math.sqrt(v) / USUAL_RMS));
/** Errors of under two degrees cannot make gains wrong, so bars do not allow for them on mere suspicion. */
const MATERIAL = VARIANCES.map((v) => (v > (2 * DEGREE) ** 2 ? v : 0));
const FORGETTING = 0.05;
/** What a stored estimate counts for: about one batch. */
const STORED_EXPOSURE = 4;

/** The posterior of v, the variance of the relative errors that belong to each direction. */
export class Roughness {
  private total = 0;
  private variance = 0;
  private exposure = 0;
  private readonly prior: Float64Array;
  private posterior: Float64Array;

  /** `chance` is that of there being any such errors, beforehand. */
  constructor(chance: number, stored?: { readonly estimate: number; readonly sigma: number }) {
    this.prior = this.posterior = multiple(DENSITY, chance / sum(DENSITY)).with(0, 1 - chance);
    const exposure = STORED_EXPOSURE;
    if (stored)
      this.add({ total: stored.estimate * exposure, variance: (stored.sigma * exposure) ** 2, exposure, novelty: 0 });
  }

  /** What fits go by: the mean, if some errors are twice as likely as none. */
  get likely(): number {
    return this.posterior[0] < 1 / 3 ? dot(this.posterior, VARIANCES) : 0;
  }

  /** What bars go by: the mean, if that is more. */
  get expected(): number {
    return Math.max(this.likely, dot(this.posterior, MATERIAL));
  }

  get stored(): { estimate: number; sigma: number } | undefined {
    return this.exposure > 0 ? { estimate: this.estimate, sigma: Math.sqrt(this.variance) / this.exposure } : undefined;
  }

  /** Nats, 0 or less, for v being this much or more. */
  natsForAtLeast(least: number): number {
    const { estimate = least, sigma = 1 } = this.stored ?? {};
    return -((Math.max(0, least - Math.max(0, estimate)) / Math.hypot(sigma, estimate / 4, 1e-9)) ** 2) / 2;
  }

  add({ total, variance, exposure, novelty }: RoughnessSample): void {
    if (!(exposure > 0 && Number.isFinite(total + variance))) return;
    const kept = 1 - FORGETTING * novelty;
    this.total = kept * this.total + total;
    this.variance = kept ** 2 * this.variance + variance;
    this.exposure = kept * this.exposure + exposure;
    // A few directions are only a sample of the errors, so an estimate is never closer than a quarter of v.
    const spreads = VARIANCES.map((v) => this.variance / this.exposure ** 2 + (v / 4) ** 2 + 1e-20);
    const estimate = Math.max(0, this.estimate);
    const nats = VARIANCES.map((v, k) => -((estimate - v) ** 2 / spreads[k] + Math.log(spreads[k])) / 2);
    const odds = multiplied(this.prior, exponentials(shifted(nats, -largest(nats))));
    this.posterior = multiple(odds, 1 / sum(odds));
  }

  private get estimate(): number {
    return this.total / this.exposure;
  }
}
