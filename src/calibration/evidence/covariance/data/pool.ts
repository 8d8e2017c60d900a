import { powers } from '../../../../linalg/complex.js';
import { rowSums } from '../../../../linalg/pairs.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { quantile, sum } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import { gammaScore } from '../../../checks/check.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { type Coherences, coherencesOf, hasKnownNoise } from './coherences.js';
import { addSums, type Sums } from './sums.js';

/** Blocks grow to this many batches, and the pool forgets all but the last two or three such. */
const LONGEST_BLOCK = 4096;
/** The noise is judged from this many differences between successive batches, and from no fewer than the second figure. */
const DIFFERENCES = { kept: 15, least: 6 };
/** Changes in the sky only ever add to those, so a low quantile is taken. */
const QUIET = 0.2;

interface Block {
  readonly sums: Sums;
  readonly batches: number;
}

/**
 * The data that no measurement has used yet, in blocks that double in length with age. Whatever is older than a
 * change, in the sky or in the gains, is forgotten.
 */
export class Pool {
  private blocks: Block[] = [];
  private previous: Coherences | undefined;
  private differences: number[] = [];

  get batches(): number {
    return sum(this.blocks.map(({ batches }) => batches));
  }

  get snapshots(): number {
    return sum(this.blocks.map(({ sums }) => sums.snapshots));
  }

  /** Of everything in it. It must not be empty. */
  get all(): Coherences {
    return coherencesOf(addSums(this.blocks.map(({ sums }) => sums)), this.repeats);
  }

  get latest(): Coherences {
    return coherencesOf(this.blocks[this.blocks.length - 1].sums, this.repeats);
  }

  /** Overlapping frames and oversampled signals repeat themselves, and so differ by more than their number says. */
  private get repeats(): number {
    return this.differences.length < DIFFERENCES.least ? 1 : Math.max(1, quantile(this.differences, QUIET));
  }

  /** Returns whether a change made it forget. */
  add(sums: Sums): boolean {
    const latest = coherencesOf(sums);
    const { previous } = this;
    if (previous && hasKnownNoise(previous) !== hasKnownNoise(latest)) [this.blocks, this.differences] = [[], []];
    else if (previous) this.differences.push(differenceOf(previous, latest).mean);
    this.differences = this.differences.filter((value) => value > 0).slice(-DIFFERENCES.kept);
    this.previous = latest;
    this.blocks.push({ sums, batches: 1 });
    const changed = this.forgetBeforeChange(hasKnownNoise(latest) ? this.repeats : quantile(this.differences, QUIET));
    this.merge();
    return changed;
  }

  clear(): void {
    this.blocks = [];
  }

  keepLatest(): void {
    this.blocks = this.blocks.slice(-1);
  }

  private forgetBeforeChange(noise: number): boolean {
    const { blocks } = this;
    const earlier = [blocks[0].sums];
    for (const { sums } of blocks.slice(1, -1)) earlier.push(addSums([earlier[earlier.length - 1], sums]));
    let later: Sums | undefined;
    for (let cut = blocks.length - 1; cut > 0 && noise > 0; cut--) {
      later = later ? addSums([blocks[cut].sums, later]) : blocks[cut].sums;
      if (differenceOf(coherencesOf(earlier[cut - 1]), coherencesOf(later), noise).score < THRESHOLDS.poolChange)
        continue;
      // The change may lie anywhere within the first of the later blocks.
      this.blocks = blocks.slice(Math.min(cut + 1, blocks.length - 1));
      return true;
    }
    return false;
  }

  private merge(): void {
    const { blocks } = this;
    for (let k = blocks.length - 3; k >= 0; k--) {
      const { batches } = blocks[k];
      if (blocks[k + 2]?.batches !== batches) continue;
      if (batches >= LONGEST_BLOCK) blocks.splice(k, 1);
      else blocks.splice(k, 2, { sums: addSums([blocks[k].sums, blocks[k + 1].sums]), batches: 2 * batches });
    }
  }
}

/**
 * The entries' mean squared difference over its variance, and the standard deviations by which that passes `noise`,
 * for the whole array or for any one sensor. Correlated sensors have fewer degrees of freedom: (tr R)^2 / tr R^2.
 */
function differenceOf(a: Coherences, b: Coherences, noise = 1): { mean: number; score: number } {
  const { pairs } = a;
  const shared = a.counts.map((count, p) => Math.sign(count * b.counts[p]));
  const squares = powers(plusMultiple(a.values, b.values, -1)).map(
    (square, p) => shared[p] && square / (1 / a.counts[p] + 1 / b.counts[p]),
  );
  const [rows, entries, total] = [rowSums(pairs, squares), rowSums(pairs, shared), sum(shared)];
  if (total === 0) return { mean: 0, score: 0 };
  const sensors = positiveIndices(entries);
  const coherent = a.hasPowers ? (2 * Math.min(sum(powers(a.values)), sum(powers(b.values)))) / sensors.length : 0;
  const score = (mean: number, count: number): number => gammaScore(mean / noise, count);
  const mean = sum(squares) / total;
  const ofSensors = sensors.map((i) => score(rows[i] / entries[i], entries[i] / (1 + coherent)));
  return { mean, score: Math.max(score(mean, total / (1 + coherent) ** 2), ...ofSensors) };
}
