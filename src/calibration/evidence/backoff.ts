/** A change in the data counts for this share of the wait. */
const CHANGE = 1 / 16;

/** Spaces out work that keeps failing: each failure makes the wait, in batches, `growth` times longer, up to `most`. */
export class Backoff {
  private wait = 1;
  private waited = 1;

  constructor(
    private readonly growth: number,
    private readonly most: number,
  ) {}

  get isDue(): boolean {
    return this.waited >= Math.floor(this.wait);
  }

  tick(changed = false): void {
    this.waited += changed ? Math.max(1, this.wait * CHANGE) : 1;
  }

  fail(): void {
    this.wait = Math.min(this.most, this.wait * this.growth);
    this.waited = 0;
  }

  reset(): void {
    this.wait = 1;
  }
}
