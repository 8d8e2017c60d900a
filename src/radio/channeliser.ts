import type { ReceiverDelay } from '../calibration/types.js';
import { mean, tabulate } from '../linalg/statistics.js';
import { type BandOffer, type Cell, offerFor, spread } from './band-offer.js';
import { plainSamples } from './cells.js';
import { type Aligned, ReceiverClock } from './receiver-clock.js';
import { overlapOf } from './spectra.js';
import type { RadioFindings, RadioSetup } from './types.js';
import { IN_STEP } from './whole-samples.js';

/** Fewer samples say too little of their spectrum, and are used as they are. */
export const SHORTEST_WINDOW = 1024;

/** Equal shares, where what one group cannot fill goes to the rest. In order of time, so that a batch has them all. */
function shareOut(groups: BandOffer['groups'], count: number): Cell[] {
  let left = count;
  return groups
    .toSorted((a, b) => a.length - b.length)
    .flatMap((cells, k) => {
      const taken = spread(cells, Math.floor(left / (groups.length - k)));
      left -= taken.length;
      return taken;
    })
    .sort((a, b) => a.time - b.time);
}

/** NaN stands for the cells that a band lacks, and for receivers that are not yet lined up. */
function snapshotsOf(cells: readonly Cell[], count: number, { timings }: Aligned): Float32Array {
  const width = 2 * timings.length;
  const samples = new Float32Array(width * count).fill(Number.NaN);
  for (const [row, { readings }] of cells.entries()) samples.set(readings, width * row);
  for (const [i, { isPending }] of timings.entries()) {
    for (let at = 2 * i; isPending && at < samples.length; at += width) samples.fill(Number.NaN, at, at + 2);
  }
  return samples;
}

/**
 * A delay's error turns the phase by the channels' mean distance from their band. Whole samples have no error, if
 * transmitters far apart in frequency agree with them, which they must for a lock.
 */
function delaysOf({ timings, spectra }: Aligned, offers: readonly BandOffer[], rate: number): ReceiverDelay[] {
  const isWhole = timings.every(({ fraction }) => fraction === 0);
  const levers = offers.map(({ offsets }) => {
    const lever = Math.abs(mean(offsets)) || 0;
    return isWhole && Math.max(...offsets) - Math.min(...offsets) > lever / 2 ? 0 : lever;
  });
  return timings.map(({ lag, fraction, sigma, isPending }) => {
    const doubt = Math.min(sigma, spectra.channels);
    return {
      delaySeconds: (lag + fraction) / rate,
      delaySigmaSeconds: doubt / rate,
      isPending,
      phaseSigmaDeg: levers.map((lever) => Math.min(180, 360 * lever * doubt)),
    };
  });
}

/**
 * Makes snapshots of windows of complex samples. It lines the receivers up, splits the band into channels, and takes
 * its snapshots from those with a transmitter, where the noise of all the others is absent. Deterministic.
 */
export class Channeliser {
  private readonly clock: ReceiverClock;
  private delays: readonly ReceiverDelay[] | undefined;

  constructor(private readonly setup: RadioSetup) {
    this.clock = new ReceiverClock(setup.sensors, setup.transit * setup.sampleRate);
  }

  /** A window of any length, receivers interleaved, from the stream's sample `start`. Every band gets as many snapshots: whole batches, or part of one. */
  analyse(window: Float32Array, start = 0): RadioFindings {
    const { setup, clock } = this;
    const { sensors, frequencies, size, clipLevel = Infinity } = setup;
    const rows = window.length / (2 * sensors);
    const lags = clock.timings.map(({ lag }) => lag);
    const overlap = overlapOf(rows, lags);
    if (overlap.length < Math.max(SHORTEST_WINDOW, rows / 2)) {
      const isPlain = frequencies.length === 1 && !this.delays;
      const samples = isPlain ? plainSamples(window, overlap, clipLevel) : new Float32Array(0);
      const seconds = tabulate(samples.length / (2 * sensors), (row) => (start + row) / setup.sampleRate);
      return {
        bands: frequencies.map(() => samples),
        labels: frequencies.map(() => ({ seconds })),
        delays: this.delays,
      };
    }
    const aligned = clock.align(window);
    const offers = frequencies.map((_, band) => offerFor(setup, window, aligned, band));
    const worths = offers.map(({ worth }) => worth);
    const count = Math.max(size * Math.floor(Math.min(...worths) / size), Math.min(size, Math.max(...worths)));
    const isInStep = clock.timings.every((timing) => timing === IN_STEP);
    this.delays = isInStep ? undefined : delaysOf(aligned, offers, setup.sampleRate);
    const chosen = offers.map(({ groups }) => shareOut(groups, count));
    return {
      bands: chosen.map((cells) => snapshotsOf(cells, count, aligned)),
      labels: chosen.map((cells) => ({
        seconds: tabulate(count, (row) => (start + (cells[row]?.time ?? rows)) / setup.sampleRate),
        hertz: tabulate(2 * count, (at) => cells[at >> 1]?.edges[at & 1] ?? 0),
      })),
      delays: this.delays,
    };
  }
}
