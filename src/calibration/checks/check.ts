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
