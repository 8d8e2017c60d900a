import { LIMITS } from '../limits.js';
import { range } from '../linalg/statistics.js';
import { coarseLag } from './coarse-lag.js';
import { DelayPool, type Pooled } from './delay-pool.js';
import { phaseSlope, type Slope } from './phase-slope.js';
import { type Spectra, spectraOf } from './spectra.js';
import { type Survey, survey } from './transmitters.js';
import { IN_STEP, type Timing, timingsFrom } from './whole-samples.js';

/** A window is transformed again when its lags have changed, but not for ever. */
const MOST_PASSES = 5;
/** Slopes are measured over so many adjacent channels, in at most so many places. */
const SEGMENT = { channels: 8, most: 16 };
/** The share of a window by which a receiver may be early or late. */
const REACH = 1 / 8;
/** Receivers that are tried as the reference, or in its place: two sources can cancel in any one pair. */
const PARTNERS = 3;

/** A window with its receivers lined up. */
export interface Aligned {
  readonly spectra: Spectra;
  readonly survey: Survey;
  readonly timings: readonly Timing[];
}

/** Every transmitter gives its first segment before any gives its second. */
function segmentsOf({ transmitters }: Survey): (readonly number[])[] {
  return range(SEGMENT.most)
    .flatMap((k) => transmitters.map((run) => run.slice(k * SEGMENT.channels, (k + 1) * SEGMENT.channels)))
    .filter((segment) => segment.length > 0)
    .slice(0, SEGMENT.most);
}

function search(spectra: Spectra, receiver: number, partner: number): number | undefined {
  return coarseLag(spectra, receiver, partner, Math.min(LIMITS.receiverLag, REACH * spectra.size));
}

/** Finds and follows how far apart in time the receivers are. Delays are measured against one of them. */
export class ReceiverClock {
  timings: readonly Timing[];
  private reference = 0;
  private pools: readonly DelayPool[];

  /** `slack` is the samples that a wave takes to cross the array. */
  constructor(
    private readonly receivers: number,
    private readonly slack: number,
  ) {
    this.timings = range(receivers).map(() => IN_STEP);
    this.pools = this.timings.map(() => new DelayPool());
  }

  align(window: Float32Array): Aligned {
    const searched = new Set<number>();
    for (let pass = 1; ; pass++) {
      const lags = this.timings.map(({ lag }) => lag);
      const spectra = spectraOf(window, lags);
      const found = survey(spectra);
      if (pass === 1) this.chooseReference(spectra, found);
      const pools = this.measure(spectra, found, lags, searched);
      const timings = timingsFrom(
        pools.map((pool, i) => this.estimateOf(pool, i)),
        this.slack,
      );
      const isInReach = timings.every(({ lag }) => Math.abs(lag) <= LIMITS.receiverLag);
      if (isInReach) this.timings = timings;
      const shift = this.timings[this.reference].lag - lags[this.reference];
      const moves = this.timings.map(({ lag }, i) => Math.abs(lag - lags[i] - shift));
      const isSettled = this.timings.every(
        ({ isPending, sigma }, i) => moves[i] === 0 || (isPending && moves[i] < sigma && sigma < Infinity),
      );
      if (!isSettled && pass < MOST_PASSES) continue;
      this.pools = pools;
      // A receiver whose lag would still move is not lined up in these spectra.
      const inForce = this.timings.map((timing, i) => ({ ...timing, isPending: timing.isPending || moves[i] > 0 }));
      return { spectra, survey: found, timings: inForce };
    }
  }

  private estimateOf(pool: DelayPool, receiver: number): Pooled | undefined {
    return receiver === this.reference ? { delay: 0, variance: 0, isConfirmed: false } : pool.estimate();
  }

  /** It stays for as long as it hears what the others do. A new one starts from the lags in force, as rough ones. */
  private chooseReference(spectra: Spectra, { agreement }: Survey): void {
    const { timings, reference } = this;
    const best = agreement.indexOf(Math.max(...agreement));
    const isKnown = this.pools.some((pool) => pool.estimate());
    if (isKnown && agreement[reference] >= agreement[best] / 10) return;
    const hasPartner = (): boolean =>
      range(Math.min(PARTNERS, this.receivers)).some((j) => j > 0 && search(spectra, j, 0) !== undefined);
    const chosen = agreement[best] > 0 ? best : hasPartner() ? 0 : 1;
    this.reference = chosen;
    this.pools = timings.map(({ lag }) => new DelayPool(lag - timings[chosen].lag || undefined));
  }

  /** Each receiver's pool with this window in it. One that shares no signal as it lies is searched for, once a window. */
  private measure(spectra: Spectra, found: Survey, lags: readonly number[], searched: Set<number>): DelayPool[] {
    const { reference } = this;
    const segments = segmentsOf(found);
    const isNear = ({ delay, variance }: Slope): boolean =>
      Math.abs(delay) + 4 * Math.sqrt(variance) < spectra.channels / 4;
    const pools = [...this.pools];
    const placed = [reference];
    const unplaced = new Set(range(this.receivers).filter((i) => i !== reference));
    for (let turn = 0; turn < Math.min(PARTNERS, placed.length); turn++) {
      const partner = placed[turn];
      const own = this.estimateOf(pools[partner], partner) ?? { delay: 0, variance: 0 };
      for (const i of unplaced) {
        const taken = lags[i] - lags[partner] + own.delay;
        const slopes = segments.flatMap((segment) => phaseSlope(spectra, segment, i, partner) ?? []);
        const key = i * this.receivers + partner;
        const further = slopes.some(isNear) || searched.has(key) ? undefined : search(spectra, i, partner);
        if (!slopes.some(isNear)) searched.add(key);
        if (further) this.pools = this.pools.with(i, new DelayPool(taken + further));
        const fresh = slopes.map((slope) => ({
          ...slope,
          delay: slope.delay + taken,
          variance: slope.variance + own.variance,
        }));
        pools[i] = this.pools[i].with(further ? [] : fresh);
        if (further || slopes.some(isNear)) unplaced.delete(i);
        if (!further && slopes.some(isNear)) placed.push(i);
      }
    }
    return pools;
  }
}
