import { clamp, mean, range } from '../linalg/statistics.js';
import { busyRows, channelSeries, plainSamples, spoiltCells } from './cells.js';
import { type Aligned, ReceiverClock } from './receiver-clock.js';
import { channelCentre, overlapOf } from './spectra.js';
import type { RadioFindings, RadioSetup, ReceiverDelay } from './types.js';

/** Fewer samples say too little of their spectrum, and are used as they are. */
export const SHORTEST_WINDOW = 1024;
/** A band reaches this many cycles of the array's transit time each way, so that one steering vector serves it. */
const NARROWBAND = 0.02;
const MOST = { transmitters: 16, channelsOfEach: 8 };
/** Batches of a window whose signals are clear. Weaker ones get more, as the inverse of their squared coherence. */
const CLEAR_BATCHES = 8;

/** One snapshot that could be used. */
interface Cell {
  readonly time: number;
  readonly readings: Float32Array;
}

function spread<Item>(items: readonly Item[], count: number): Item[] {
  if (count >= items.length) return [...items];
  return range(count).map((k) => items[Math.floor(((k + 0.5) * items.length) / count)]);
}

/** Equal shares, where what one group cannot fill goes to the rest. In order of time, so that a batch has them all. */
function shareOut(groups: readonly (readonly Cell[])[], count: number): Cell[] {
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

  /** A window of any length, receivers interleaved. One that is too short to use gives no snapshots. */
  analyse(window: Float32Array): RadioFindings {
    const { sensors, frequencies, clipLevel = Infinity } = this.setup;
    const { timings } = this.clock;
    const rows = window.length / (2 * sensors);
    const overlap = overlapOf(
      rows,
      timings.map(({ lag }) => lag),
    );
    if (overlap.length < Math.max(SHORTEST_WINDOW, rows / 2)) {
      const isPlain = frequencies.length === 1 && !this.delays;
      const samples = isPlain ? plainSamples(window, overlap, clipLevel) : new Float32Array(0);
      return { bands: frequencies.map(() => samples), delays: this.delays };
    }
    const aligned = this.clock.align(window);
    const found = frequencies.map((_, band) => this.bandOf(window, aligned, band));
    for (const { samples } of found) {
      for (const [i, { isPending }] of aligned.timings.entries())
        for (let at = 2 * i; isPending && at < samples.length; at += 2 * sensors) samples.fill(Number.NaN, at, at + 2);
    }
    this.delays = this.delaysOf(
      aligned,
      found.map(({ offsets }) => offsets),
    );
    return { bands: found.map(({ samples }) => samples), delays: this.delays };
  }

  /** A band's snapshots, and how far from it their channels lie, in cycles a sample. */
  private bandOf(window: Float32Array, aligned: Aligned, band: number): { samples: Float32Array; offsets: number[] } {
    const { sensors, sampleRate, centreHz, frequencies, transit, clipLevel = Infinity } = this.setup;
    const { spectra, survey, timings } = aligned;
    const places = frequencies.map((hertz) => (hertz - centreHz) / sampleRate);
    const reach = Math.max(NARROWBAND / (transit * sampleRate), 1 / spectra.channels);
    const offsetOf = (channel: number, place = places[band]): number => channelCentre(spectra, channel) - place;
    const distance = (channel: number, place?: number): number => Math.abs(offsetOf(channel, place));
    const own = range(spectra.channels).filter(
      (k) => distance(k) <= reach && places.every((place) => distance(k) <= distance(k, place)),
    );
    const cellsOf = (samples: Float32Array, rows: readonly number[], times?: readonly number[]): Cell[] =>
      rows.map((row) => ({
        time: times?.[row] ?? row,
        readings: samples.subarray(2 * sensors * row, 2 * sensors * (row + 1)),
      }));

    const isInStep = timings.every(({ lag, fraction }) => fraction === 0 && (lag === 0 || places[band] === 0));
    if (survey.isFlat && isInStep && own.length === spectra.channels) {
      const samples = plainSamples(window, spectra, clipLevel);
      const rows = spread(busyRows(samples, sensors), this.countFor(survey.flatCoherence));
      return { samples: this.joined(cellsOf(samples, rows)), offsets: [0] };
    }

    const isOwn = new Set(own);
    const heard = survey.transmitters.map((run) => run.filter((k) => isOwn.has(k))).filter((run) => run.length > 0);
    // With no transmitter, the calibrator is shown what there is, and says why it is of no use.
    const runs = (heard.length > 0 ? heard : [own])
      .slice(0, MOST.transmitters)
      .map((run) => spread(run, MOST.channelsOfEach));
    const spoilt = spoiltCells(window, spectra, clipLevel);
    const groups = runs.map((run) =>
      run.flatMap((k) => {
        // The whole lag was taken out about the centre. What is wanted is the whole delay, taken out about the band.
        const turns = timings.map(({ lag, fraction }) => fraction * offsetOf(k) - lag * places[band]);
        const { samples, times } = channelSeries(spectra, k, turns, spoilt);
        return cellsOf(samples, busyRows(samples, sensors), times);
      }),
    );
    const coherence = heard.length > 0 ? mean(runs.flat().map((k) => survey.coherence[k])) : 1;
    return {
      samples: this.joined(shareOut(groups, this.countFor(coherence))),
      offsets: runs.flat().map((k) => offsetOf(k)),
    };
  }

  private countFor(coherence: number): number {
    const { size, batches } = this.setup;
    return size * clamp(Math.round(CLEAR_BATCHES / coherence), 1, batches);
  }

  /** Whole batches, if there is more than one. */
  private joined(cells: readonly Cell[]): Float32Array {
    const { size, sensors } = this.setup;
    const kept = spread(cells, cells.length > size ? cells.length - (cells.length % size) : cells.length);
    const samples = new Float32Array(2 * sensors * kept.length);
    for (const [row, { readings }] of kept.entries()) samples.set(readings, 2 * sensors * row);
    return samples;
  }

  /**
   * A delay's error turns the phase by the channels' mean distance from their band. Whole samples have none, if
   * transmitters far apart in frequency agree with them, which they must for a lock.
   */
  private delaysOf(
    { timings, spectra }: Aligned,
    offsets: readonly (readonly number[])[],
  ): ReceiverDelay[] | undefined {
    if (timings.every(({ lag, fraction, isPending }) => lag === 0 && fraction === 0 && !isPending)) return undefined;
    const isWhole = timings.every(({ fraction }) => fraction === 0);
    const levers = offsets.map((all) => {
      const lever = Math.abs(mean(all)) || 0;
      return isWhole && Math.max(...all) - Math.min(...all) > lever / 2 ? 0 : lever;
    });
    return timings.map(({ lag, fraction, sigma, isPending }) => {
      const doubt = Math.min(sigma, spectra.channels);
      return {
        delaySeconds: (lag + fraction) / this.setup.sampleRate,
        delaySigmaSeconds: doubt / this.setup.sampleRate,
        isPending,
        phaseSigmaDeg: levers.map((lever) => Math.min(180, 360 * lever * doubt)),
      };
    });
  }
}
