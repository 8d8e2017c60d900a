import { clamp, mean, range } from '../linalg/statistics.js';
import { busyRows, channelSeries, plainSamples, spoiltCells } from './cells.js';
import type { Aligned } from './receiver-clock.js';
import { channelCentre, type Spectra } from './spectra.js';
import type { RadioSetup } from './types.js';

/** A band reaches this many cycles of the array's transit time each way, so that one steering vector serves it. */
const NARROWBAND = 0.02;
const MOST = { transmitters: 16, channelsOfEach: 8 };
/** Batches of a window whose signals are clear. Weaker ones get more, as the inverse of their squared coherence. */
const CLEAR_BATCHES = 16;

/** One snapshot that could be used. */
export interface Cell {
  readonly time: number;
  /** The edges of its transmitter, in hertz. */
  readonly edges: readonly [low: number, high: number];
  readonly readings: Float32Array;
}

/** What one window has for one band. */
export interface BandOffer {
  /** One for each transmitter. */
  readonly groups: readonly (readonly Cell[])[];
  /** How many of their cells are worth calibrating on. */
  readonly worth: number;
  /** How far from the band's frequency their channels lie, in cycles a sample. */
  readonly offsets: readonly number[];
}

/** So many of the items, evenly spaced. */
export function spread<Item>(items: readonly Item[], count: number): Item[] {
  if (count >= items.length) return [...items];
  return range(count).map((k) => items[Math.floor(((k + 0.5) * items.length) / count)]);
}

/** The channels within a band's reach, and no nearer to another. `places` are the bands', in cycles a sample. */
function channelsOf(setup: RadioSetup, spectra: Spectra, places: readonly number[], band: number): number[] {
  const reach = Math.max(NARROWBAND / (setup.transit * setup.sampleRate), 1 / spectra.channels);
  return range(spectra.channels).filter((k) => {
    const distances = places.map((place) => Math.abs(channelCentre(spectra, k) - place));
    return distances[band] <= Math.min(reach, ...distances);
  });
}

/** The cells of the band's transmitters; or, where no channel differs from the rest, the samples themselves. */
export function offerFor(setup: RadioSetup, window: Float32Array, aligned: Aligned, band: number): BandOffer {
  const { sensors, sampleRate, centreHz, frequencies, size, batches, clipLevel = Infinity } = setup;
  const { spectra, survey, timings } = aligned;
  const places = frequencies.map((hertz) => (hertz - centreHz) / sampleRate);
  const own = new Set(channelsOf(setup, spectra, places, band));
  const wanted = (coherence: number): number => size * clamp(Math.round(CLEAR_BATCHES / coherence), 1, batches);
  const cellOf = (samples: Float32Array, row: number, time: number, edges: Cell['edges']): Cell => ({
    time,
    edges,
    readings: samples.subarray(2 * sensors * row, 2 * sensors * (row + 1)),
  });

  const needsNoTurn = timings.every(({ lag, fraction }) => fraction === 0 && lag * places[band] === 0);
  if (survey.isFlat && needsNoTurn && own.size === spectra.channels) {
    const samples = plainSamples(window, spectra, clipLevel);
    const rows = spread(busyRows(samples, sensors), wanted(survey.flatCoherence));
    return { groups: [rows.map((row) => cellOf(samples, row, row, [0, Infinity]))], worth: rows.length, offsets: [0] };
  }

  const heard = survey.transmitters.map((run) => run.filter((k) => own.has(k))).filter((run) => run.length > 0);
  // With no transmitter, the calibrator is shown what there is, and says why it is of no use.
  const runs = (heard.length > 0 ? heard.slice(0, MOST.transmitters) : [[...own]]).map((run) =>
    spread(run, MOST.channelsOfEach),
  );
  const offsetOf = (channel: number): number => channelCentre(spectra, channel) - places[band];
  const spoilt = spoiltCells(window, spectra, clipLevel);
  // A frequency that a user gives may be a channel or so from where the signal is clear.
  const edgeOf = (channel: number, side: number): number =>
    centreHz + sampleRate * (channelCentre(spectra, channel) + (1.5 * side) / spectra.channels);
  const edges = heard.map((run): Cell['edges'] => [edgeOf(run[0], -1), edgeOf(run[run.length - 1], 1)]);
  const groups = runs.map((run, transmitter) =>
    run.flatMap((k) => {
      // Moving a receiver took out its lag about the centre. Its whole delay is to be taken out about the band.
      const turns = timings.map(({ lag, fraction }) => fraction * offsetOf(k) - lag * places[band]);
      const { samples, times } = channelSeries(spectra, k, turns, spoilt);
      return busyRows(samples, sensors).map((row) => cellOf(samples, row, times[row], edges[transmitter] ?? [0, 0]));
    }),
  );
  const coherence = heard.length > 0 ? mean(runs.flat().map((k) => survey.coherence[k])) : 1;
  return { groups, worth: Math.min(groups.flat().length, wanted(coherence)), offsets: runs.flat().map(offsetOf) };
}
