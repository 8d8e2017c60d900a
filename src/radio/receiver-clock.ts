import { LIMITS } from '../limits.js';
import { range } from '../linalg/statistics.js';
import { coarseLag } from './coarse-lag.js';
import { DelayPool } from './delay-pool.js';
import { type Measured, phaseSlope } from './phase-slope.js';
import { type Spectra, spectraOf } from './spectra.js';
import { type Survey, survey } from './transmitters.js';
import { IN_STEP, type Timing, timingsFrom } from './whole-samples.js';

/** A window is transformed again when its lags have changed, but not for ever. */
const MOST_PASSES = 4;
/** Slopes are measured over so many adjacent channels, in at most so many places. */
const SEGMENT = { channels: 8, most: 16 };
/** The share of a window by which a receiver may be early or late. */
const REACH = 1 / 8;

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

/** Finds and follows how far apart in time the receivers are. */
export class ReceiverClock {
  timings: readonly Timing[];
  private reference: number | undefined;
  private pools: DelayPool[];
  /** Against the reference, for receivers that only a coarse search has placed. */
  private rough: (number | undefined)[] = [];

  /** `slack` is the samples that a wave takes to cross the array. */
  constructor(
    private readonly receivers: number,
    private readonly slack: number,
  ) {
    this.timings = range(receivers).map(() => IN_STEP);
    this.pools = this.timings.map(() => new DelayPool());
  }

  align(window: Float32Array): Aligned {
    for (let pass = 1; ; pass++) {
      const lags = this.timings.map(({ lag }) => lag);
      const spectra = spectraOf(window, lags);
      const found = survey(spectra);
      const reference = this.chooseReference(spectra, found);
      const pools = this.measure(spectra, found, lags, reference, pass === 1);
      const estimates = pools.map((pool, i): Measured | undefined => {
        const rough = this.rough[i];
        if (i === reference) return { delay: 0, variance: 0 };
        return pool.estimate() ?? (rough === undefined ? undefined : { delay: rough, variance: Infinity });
      });
      const timings = timingsFrom(estimates, this.slack);
      const hasMoved = (timing: Timing, i: number): boolean =>
        Math.abs(timing.lag - lags[i]) > (timing.isPending ? timing.sigma : 0) || timing.sigma === Infinity;
      const isSettled = timings.every((timing, i) => timing.lag === lags[i] || !hasMoved(timing, i));
      if (Math.max(...timings.map(({ lag }) => Math.abs(lag))) <= LIMITS.receiverLag) this.timings = timings;
      if (!isSettled && pass < MOST_PASSES) continue;
      this.pools = pools;
      // A receiver whose lag would still move is not lined up in these spectra.
      const inForce = this.timings.map((timing, i) => ({
        ...timing,
        isPending: timing.isPending || timing.lag !== lags[i],
      }));
      return { spectra, survey: found, timings: inForce };
    }
  }

  /** It stays for as long as it hears what the others do. While none agree, each of two takes a turn. */
  private chooseReference(spectra: Spectra, { agreement }: Survey): number {
    const best = agreement.indexOf(Math.max(...agreement));
    const { reference } = this;
    if (reference !== undefined && agreement[reference] >= agreement[best] / 10) {
      if (agreement[best] > 0 || this.timings.some((timing) => timing !== IN_STEP)) return reference;
    }
    const hasPartner = (i: number): boolean =>
      range(Math.min(3, this.receivers)).some((j) => j !== i && this.search(spectra, j, i) !== undefined);
    const chosen = agreement[best] > 0 ? best : hasPartner(0) ? 0 : 1;
    if (chosen !== reference) this.restart(chosen);
    return chosen;
  }

  /** The lags in force are kept, as rough ones. */
  private restart(reference: number): void {
    const { timings } = this;
    this.reference = reference;
    this.pools = timings.map(() => new DelayPool());
    this.rough = timings.map(({ lag }) => lag - timings[reference].lag || undefined);
  }

  private search(spectra: Spectra, receiver: number, reference: number): number | undefined {
    return coarseLag(spectra, receiver, reference, Math.min(LIMITS.receiverLag, REACH * spectra.size));
  }

  /** Each receiver's pool with this window in it. One that shares no signal as it lies is searched for. */
  private measure(spectra: Spectra, found: Survey, lags: number[], reference: number, maySearch: boolean): DelayPool[] {
    const segments = segmentsOf(found);
    return range(this.receivers).map((i) => {
      if (i === reference) return this.pools[i];
      const taken = lags[i] - lags[reference];
      const slopes = segments.flatMap((segment) => phaseSlope(spectra, segment, i, reference) ?? []);
      const isNear = slopes.some(
        ({ delay, variance }) => Math.abs(delay) + 4 * Math.sqrt(variance) < spectra.channels / 4,
      );
      const further = isNear || !maySearch ? undefined : this.search(spectra, i, reference);
      if (!further)
        return this.pools[i].with(slopes.map(({ delay, variance }) => ({ delay: delay + taken, variance })));
      this.rough[i] = taken + further;
      this.pools[i] = new DelayPool();
      return this.pools[i];
    });
  }
}
