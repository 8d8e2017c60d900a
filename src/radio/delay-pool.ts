import { sum } from '../linalg/statistics.js';
import type { Measured, Slope } from './phase-slope.js';

/** Measurements that are kept, the newest. */
const CAPACITY = 256;
/** In the vote, no measurement counts as surer than this variance, so that one strong echo cannot outweigh the rest. */
const SUREST_VOTE = 0.1 ** 2;
const OUTLIER_SIGMAS = 5;
const CONFIRMING_SIGMAS = 2.5;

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

/**
 * Whether a delay is more than two directions side by side could feign. That takes a whole turn across one signal, or
 * the same delay at other frequencies than those of the surest measurement.
 */
function isConfirmed(all: readonly Slope[], { delay }: Measured): boolean {
  if (all.some(({ span, variance }) => (Math.abs(delay) - 2 * Math.sqrt(variance)) * span > 1)) return true;
  const surest = all.reduce((a, b) => (b.variance < a.variance ? b : a));
  const others = all.filter(({ place, span }) => Math.abs(place - surest.place) > (span + surest.span) / 2);
  if (others.length === 0) return false;
  const rest = combined(others);
  return rest.delay / delay > 0.5 && rest.delay ** 2 > CONFIRMING_SIGMAS ** 2 * rest.variance;
}

export interface Pooled extends Measured {
  /** It is surely not zero. */
  readonly isConfirmed: boolean;
}

/** One receiver's delay, from the transmitters of the latest windows. Immutable. */
export class DelayPool {
  /** `rough` is what a coarse search found, which stands until there are slopes. */
  constructor(
    private readonly rough?: number,
    private readonly kept: readonly Slope[] = [],
  ) {}

  /** With one more window's measurements. A slip starts it afresh. */
  with(fresh: readonly Slope[]): DelayPool {
    if (fresh.length === 0) return this;
    const [before, now] = [this.kept.length > 0 && combined(this.kept), combined(fresh)];
    const hasSlipped =
      before &&
      Math.abs(now.delay - before.delay) > Math.max(0.5, OUTLIER_SIGMAS * Math.sqrt(before.variance + now.variance));
    return new DelayPool(this.rough, [...(hasSlipped ? [] : this.kept), ...fresh].slice(-CAPACITY));
  }

  estimate(): Pooled | undefined {
    const { kept, rough } = this;
    if (kept.length === 0)
      return rough === undefined ? undefined : { delay: rough, variance: Infinity, isConfirmed: true };
    const found = combined(kept);
    return { ...found, isConfirmed: rough !== undefined || isConfirmed(kept, found) };
  }
}
