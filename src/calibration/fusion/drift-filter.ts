import { FilterBank } from '../../kernels/drift.js';
import { largest, tabulate } from '../../linalg/statistics.js';

/** Variances per batch: none, then standard deviations that double from 2e-5 to 0.33. */
const RATES = tabulate(16, (k) => (k === 0 ? 0 : 1e-10 * 4 ** k));
/** The belief in each other rate, beside one that is remembered. */
const OTHER_RATES = 1e-3;

/**
 * Follows one real number for each sensor, as a random walk of unknown rate. A Kalman filter runs for every rate, and
 * they are averaged by how well each has predicted: the whole array, mostly, and the sensor itself where it differs.
 * Values are offsets from the average, which the caller holds.
 */
export class DriftFilter extends FilterBank {
  constructor(variances: Float64Array, rate?: number) {
    // Until a second batch shows the rate, the bars assume none.
    const nearest = RATES.findLastIndex((value) => value <= 2 * (rate ?? 0));
    super(variances.length, RATES, nearest);
    if (rate !== undefined) this.beliefs.fill(OTHER_RATES)[nearest] = 1;
    for (const [sensor, variance] of variances.entries()) this.restart(sensor, variance);
  }

  /** The array's most likely variance per batch. */
  get rate(): number {
    const { beliefs } = this;
    return RATES[beliefs.indexOf(largest(beliefs))];
  }
}
