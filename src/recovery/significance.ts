/** Below this share of a snapshot's power, a residual is rounding error. */
export const ROUNDING = 1e-24;
/** The share of a snapshot's degrees of freedom that a fit may use. The rest show the noise level. */
export const MOST_FITTED = 2 / 3;

/**
 * The evidence that an atom is more than noise, given the residual's power without it and with it, and the complex
 * degrees of freedom left. For a given atom and white noise of any level, it exceeds t with probability exp(-t).
 */
export function evidenceOf(without: number, withAtom: number, freedom: number): number {
  return freedom * Math.log(without / withAtom);
}

/** The evidence that the best of so many atoms reaches on noise about once in fifty snapshots. */
export function evidenceNeeded(atoms: number): number {
  return Math.log(atoms) + 4;
}

/** Judges a greedy path: the best fit on it is the one whose evidence most exceeds what noise would give. */
export class PathJudge {
  private readonly needed: number;
  private left: number;
  private leftAtBest: number;
  /** How far the score is below its best. */
  private deficit = 0;

  constructor(
    private readonly power: number,
    atoms: number,
  ) {
    this.needed = evidenceNeeded(atoms);
    this.left = power;
    this.leftAtBest = power;
  }

  /** Takes the residual's power after one more atom. Returns whether that fit is the best so far. */
  record(residualPower: number, freedom: number): boolean {
    const left = Math.max(residualPower, ROUNDING * this.power);
    this.deficit += this.needed - evidenceOf(this.left, left, freedom);
    this.left = left;
    if (this.deficit >= 0) return false;
    this.deficit = 0;
    this.leftAtBest = left;
    return true;
  }

  /** While much is unexplained, the atoms still to come pass for noise and hide the evidence, so it looks further. */
  isPromising(): boolean {
    const patience = this.leftAtBest < this.power / 10 ? 1.5 : 4;
    return this.left > ROUNDING * this.power && this.deficit <= patience * this.needed;
  }
}
