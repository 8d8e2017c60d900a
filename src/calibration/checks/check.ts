/** One comparison that a decision rested on. */
export interface Check {
  readonly name: string;
  readonly statistic: number;
  readonly threshold: number;
  readonly passed: boolean;
}

/** Makes comparisons, and keeps their records in order. A statistic that is NaN fails. */
export class CheckLog {
  readonly checks: Check[] = [];

  atLeast(name: string, statistic: number, threshold: number): boolean {
    return this.record({ name, statistic, threshold, passed: statistic >= threshold });
  }

  below(name: string, statistic: number, threshold: number): boolean {
    return this.record({ name, statistic, threshold, passed: statistic < threshold });
  }

  private record(check: Check): boolean {
    this.checks.push(check);
    return check.passed;
  }
}

/**
 * Nats against a mean of zero or less, for values whose mean is t standard errors above zero with `freedom` degrees of
 * freedom. Student's tail beyond t is under exp(-nats).
 */
export function studentEvidence(t: number, freedom: number): number {
  return t > 0 ? (freedom / 2) * Math.log1p(Math.min(t, 1e9) ** 2 / freedom) : 0;
}

/** Standard deviations by which a mean of `count` unit exponentials is above 1, after Wilson and Hilferty. */
export function gammaScore(mean: number, count: number): number {
  const skew = 1 / (9 * count);
  return (Math.cbrt(mean) - 1 + skew) / Math.sqrt(skew);
}

/** The last check that failed, as it is published: with finite numbers. */
export function lastFailed(checks: readonly Check[]): Omit<Check, 'passed'> | undefined {
  const check = checks.findLast(({ passed }) => !passed);
  const finite = (value: number): number => (Number.isFinite(value) ? value : 0);
  return check && { name: check.name, statistic: finite(check.statistic), threshold: finite(check.threshold) };
}
