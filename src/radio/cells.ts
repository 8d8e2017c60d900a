import { TURN } from '../linalg/angles.js';
import { range } from '../linalg/statistics.js';
import { fftOf, type Overlap, type Spectra, TAPER } from './spectra.js';

/** A cell is spoilt if more than this share of its samples clipped. Fewer lower its level by under 0.2 dB. */
const CLIPPED_SHARE = 0.04;
/** Cells on each side of a gap, into which it rings. */
const RINGING = 2;
/** Cells whose power is averaged to tell a burst from a pause. Singly, they would be chosen for their noise. */
const STRETCH = 16;
/** Over the power of the quiet stretches: that which shows bursts, and that below which is a pause between them. */
const [BURST, PAUSE] = [6, 2];

/** Snapshots, and the place in its window of each. */
export interface Series {
  readonly samples: Float32Array;
  readonly times: readonly number[];
}

/** For each receiver and each cell's span of time: 0, or the NaN or Infinity that stands for a missing or clipped reading. */
export function spoiltCells(
  window: Float32Array,
  { starts, length, channels }: Spectra,
  clipLevel: number,
): Float32Array[] {
  const stride = 2 * starts.length;
  return starts.map((start, i) => {
    const marks = new Float32Array(Math.ceil(length / channels));
    for (let cell = 0; cell < marks.length; cell++) {
      let [clipped, total] = [0, 0];
      const end = (start + Math.min(length, (cell + 1) * channels)) * stride;
      for (let at = (start + cell * channels) * stride + 2 * i; at < end; at += stride) {
        total += window[at] + window[at + 1];
        if (Math.abs(window[at]) >= clipLevel || Math.abs(window[at + 1]) >= clipLevel) clipped++;
      }
      // Cell k is centred on the start of span k.
      if (!Number.isFinite(total)) marks.fill(Number.NaN, Math.max(0, cell - RINGING), cell + RINGING + 2);
      else if (clipped > CLIPPED_SHARE * channels) marks.fill(Infinity, cell, cell + 2);
    }
    return marks;
  });
}

/** One channel in time, without the tapered ends. Each receiver is turned by its entry of `turns`, in cycles. */
export function channelSeries(
  { bins, width, channels, length }: Spectra,
  channel: number,
  turns: readonly number[],
  spoilt: readonly Float32Array[],
): Series {
  const first = Math.ceil((TAPER * length) / channels);
  const count = Math.max(0, Math.floor(((1 - TAPER) * length) / channels) - first + 1);
  const samples = new Float32Array(2 * bins.length * count);
  const cells = new Float64Array(2 * width);
  for (const [i, spectrum] of bins.entries()) {
    fftOf(width).inverseTransform(cells, spectrum.subarray(2 * channel * width, 2 * (channel + 1) * width));
    // This scale gives white noise the power that it has in the samples.
    const [cos, sin] = [Math.cos, Math.sin].map((wave) => Math.sqrt(width) * wave(TURN * turns[i]));
    for (let cell = first, at = 2 * i; at < samples.length; cell++, at += 2 * bins.length) {
      const mark = spoilt[i][cell];
      samples[at] = mark === 0 ? cells[2 * cell] * cos - cells[2 * cell + 1] * sin : mark;
      samples[at + 1] = mark === 0 ? cells[2 * cell] * sin + cells[2 * cell + 1] * cos : mark;
    }
  }
  return { samples, times: range(count).map((k) => (first + k) * channels) };
}

/** The samples themselves, less their `means`. A clipped one is infinite. */
export function plainSamples(
  window: Float32Array,
  { starts, length, means }: Overlap & Partial<Pick<Spectra, 'means'>>,
  clipLevel: number,
): Float32Array {
  const stride = 2 * starts.length;
  const samples = new Float32Array(stride * length);
  for (const [i, start] of starts.entries()) {
    const [meanRe, meanIm] = means?.[i] ?? [0, 0];
    for (let to = 2 * i, at = start * stride + to; to < samples.length; to += stride, at += stride) {
      const hasClipped = Math.abs(window[at]) >= clipLevel || Math.abs(window[at + 1]) >= clipLevel;
      samples[to] = hasClipped ? Infinity : window[at] - meanRe;
      samples[to + 1] = hasClipped ? Infinity : window[at + 1] - meanIm;
    }
  }
  return samples;
}

/**
 * The rows of a series that are not in its pauses. A pause is near the quietest stretches and far below the loudest, so
 * a steady signal has none, and a weak burst is kept beside a strong one.
 */
export function busyRows(samples: Float32Array, receivers: number): number[] {
  const step = 2 * receivers * STRETCH;
  const powers = range(Math.ceil(samples.length / step)).map((k) => {
    let [energy, count] = [0, 0];
    for (let at = k * step; at < Math.min(samples.length, (k + 1) * step); at++) {
      if (!Number.isFinite(samples[at])) continue;
      energy += samples[at] * samples[at];
      count++;
    }
    return energy / count || 0;
  });
  const quiet = powers.toSorted((a, b) => a - b)[powers.length >> 3];
  const loudest = powers.reduce((a, b) => Math.max(a, b), 0);
  const least = loudest > BURST * quiet ? PAUSE * quiet : 0;
  const rows: number[] = [];
  for (let row = 0; row < samples.length / (2 * receivers); row++) {
    const power = powers[Math.floor(row / STRETCH)];
    if (power >= least) rows.push(row);
  }
  return rows;
}
