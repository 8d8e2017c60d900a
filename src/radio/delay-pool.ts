import { sum } from '../linalg/statistics.js';
import type { Measured } from './phase-slope.js';

/** Measurements that are kept, the newest. */
const CAPACITY = 256;
/** In the vote, no measurement counts as surer than this variance, so that one strong echo cannot outweigh the rest. */
const SUREST_VOTE = 0.1 ** 2;
const OUTLIER_SIGMAS = 5;

/** The weighted mean of those that agree with the weighted median, with a variance that includes their scatter. */
function combined(all: readonly Measured[]): Measured {
  const vote = ({ variance }: Measured): number => 1 / Math.max(variance, SUREST_VOTE);
  const sorted = all.toSorted((a, b) => a.delay - b.delay);
  const votes = sum(all.map(vote));
  let passed = 0;
  const middle =
    sorted.find((one) => {
      passed += vote(one);
      return passed >= votes / 2;
    }) ?? sorted[0];
  const agrees = (one: Measured): boolean =>
    (one.delay - middle.delay) ** 2 <= OUTLIER_SIGMAS ** 2 * (one.variance + middle.variance);
  // Without a clear majority, nothing says which are the outliers.
  const kept = sum(all.filter(agrees).map(vote)) > 0.6 * votes ? all.filter(agrees) : all;
  const information = sum(kept.map(({ variance }) => 1 / variance));
  const delay = sum(kept.map((one) => one.delay / one.variance)) / information;
  const misfit = sum(kept.map((one) => (one.delay - delay) ** 2 / one.variance));
  const freedom = kept.length - 1;
  return { delay, variance: (1 + Math.max(0, misfit - freedom - 3 * Math.sqrt(2 * freedom) - 3)) / information };
}

/** One receiver's delay, from the transmitters of the latest windows. */
export class DelayPool {
  private kept: readonly Measured[] = [];

  /** The estimate with one more window's measurements, and the pool that holds them. A slip starts it afresh. */
  with(fresh: readonly Measured[]): DelayPool {
    if (fresh.length === 0) return this;
    const [before, now] = [this.estimate(), combined(fresh)];
    const change = before ? Math.abs(now.delay - before.delay) : 0;
    const hasSlipped = before && change > Math.max(0.5, OUTLIER_SIGMAS * Math.sqrt(before.variance + now.variance));
    const pool = new DelayPool();
    pool.kept = [...(hasSlipped ? [] : this.kept), ...fresh].slice(-CAPACITY);
    return pool;
  }

  estimate(): Measured | undefined {
    return this.kept.length > 0 ? combined(this.kept) : undefined;
  }
}
