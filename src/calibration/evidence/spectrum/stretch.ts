import type { Planes } from '../../../kernels/planes.js';
import { combine, positiveIndices } from '../../../linalg/real.js';
import { mean, median, quantile, range, sum, tabulate } from '../../../linalg/statistics.js';
import type { Delivery } from '../../fusion/health.js';
import { findCopies } from './copies.js';
import type { Frame } from './frames.js';
import type { Layout } from './layout.js';
import { Sums, type Weighed } from './sums.js';

/** A frame is corrupt if a channel has this many times its usual share of the lower or the upper bins' power. */
const CORRUPT = 5;
/** A bin counts by half at this many times its quietest power. */
const LOUD = 3;
/** Where sound has pauses, bins are muted below this share of its peaks, and at most below this many times their quietest. */
const GATE = { ofPeak: 0.2, most: 12 };
/** The factor by which the quietest power may rise in a stretch, and the share of the recent peak that a frame keeps. */
const QUIET_RISE = 1.2;
const PEAK_KEPT = 0.85;
/** Bins on either side that a bin's weight goes by. Going by its own power would favour the sensors in the middle. */
const SMOOTHING = 6;
/** Frames in a short run: about a syllable. */
const RUN = 6;

/** About a second of sound, summed twice. */
export interface Stretch {
  /** Loud frames; and those of them that are dying away, which are mostly reverberation. */
  readonly loud: Sums;
  readonly decaying: Sums;
  /** The loudest run, which is seldom from more than one place. */
  readonly burst: Sums;
  /** The last loud frames, to see a polarity change at the very end. */
  readonly last: Sums;
  /** Two channels that hold the same samples. */
  readonly copies?: readonly [number, number];
  readonly frames: number;
  readonly clippedShare: number;
  readonly delivery: Delivery;
}

/** Weighs frames by how they stand to the ones before, and sums them. */
export class StretchSummer {
  private quietest: Float64Array | undefined;
  private readonly recent: Float64Array;

  constructor(private readonly layout: Layout) {
    this.recent = new Float64Array(layout.hertz.length);
  }

  sum(frames: readonly Frame[]): Stretch {
    const { layout } = this;
    const halves = frames.map(({ spectra }) => halfPowers(spectra));
    const power = tabulate(layout.sensors, (i) => median(halves.map(([low, high]) => low[i] + high[i])));
    const delivered = tabulate(layout.sensors, (i) => frames.filter(({ spoilt }) => spoilt[i] < 2).length);
    const heard = positiveIndices(power);
    const corrupt = corruptFrames(halves, heard);
    const kept = frames.filter(
      ({ spoilt }, t) => !corrupt[t - 1] && !corrupt[t] && !corrupt[t + 1] && heard.every((i) => !spoilt[i]),
    );
    const levels = kept.map(({ spectra }) => smoothed(meanPowers(spectra, heard)));
    const totals = levels.map(sum);
    const quietest = this.followQuietest(levels, totals);

    const peak = quantile(totals, 0.9);
    const gate = Math.min(GATE.most, (GATE.ofPeak * peak) / sum(quietest)) || 0;
    const runs = totals.map((_, t) => sum(totals.slice(t, t + RUN).map(Math.sqrt)));
    const loudest = runs.indexOf(Math.max(...runs));

    const weighed = kept.map(({ spectra }, t) => this.weigh(spectra, levels[t], quietest, gate));
    const louder = weighed.map(([frame]) => frame);
    const lowest = quantile(totals, 0.1);
    const quiet = kept.filter((_, t) => totals[t] <= lowest);
    const floorOf = (i: number): Float64Array => {
      const powers = quiet.map(({ spectra }) => meanPowers(spectra, [i]));
      return combine(powers, Array(quiet.length).fill(1 / quiet.length), quietest.length);
    };
    const pauses = { quietest, floors: range(layout.sensors).map(floorOf) };
    const loud = new Sums(layout, louder, pauses);
    const decaying = new Sums(
      layout,
      weighed.map(([, frame]) => frame),
      pauses,
    );
    const burst = new Sums(layout, louder.slice(loudest, loudest + RUN));
    const last = new Sums(layout, louder.filter((_, t) => totals[t] > peak / 10).slice(-RUN));
    const clippedShare = mean(frames.map(({ spoilt }) => Number(spoilt.includes(1))));
    const copies = findCopies(
      halves.map(([, high]) => high),
      heard,
    );
    return { loud, decaying, burst, last, copies, frames: kept.length, clippedShare, delivery: { power, delivered } };
  }

  /** The frame as a loud one, and as a decaying one. */
  private weigh(spectra: Planes, level: Float64Array, quietest: Float64Array, gate: number): Weighed[] {
    const { recent } = this;
    const bins = recent.length;
    const parts = new Float64Array(4 * bins);
    for (let k = 0; k < bins; k++) {
      if (!(level[k] > 0)) continue;
      const inverse = 1 / level[k];
      const closed = gate * quietest[k] * inverse;
      const weight = 1 / ((1 + LOUD * quietest[k] * inverse) * (1 + closed * closed * closed));
      recent[k] = Math.max(level[k], PEAK_KEPT * recent[k]);
      const fall = 1 - level[k] / recent[k];
      parts[k] = weight;
      parts[bins + k] = weight * inverse;
      parts[2 * bins + k] = weight * fall * fall;
      parts[3 * bins + k] = weight * fall * fall * inverse;
    }
    return [0, 2 * bins].map((at) => ({
      spectra,
      weights: parts.subarray(at, at + bins),
      factors: parts.subarray(at + bins, at + 2 * bins),
    }));
  }

  private followQuietest(levels: readonly Float64Array[], totals: readonly number[]): Float64Array {
    const lowest = quantile(totals, 0.1);
    const quiet = levels.filter((_, t) => totals[t] <= lowest);
    const now = combine(
      quiet,
      quiet.map(() => 1 / quiet.length),
      this.recent.length,
    );
    const before = this.quietest;
    if (quiet.length > 0)
      this.quietest = before ? now.map((value, k) => Math.min(value, QUIET_RISE * before[k] || value)) : now;
    return this.quietest ?? now;
  }
}

/** Each channel's power in the lower and the upper half of the bins. */
function halfPowers({ values, stride, count }: Planes): Float64Array[] {
  const [low, high] = [new Float64Array(count), new Float64Array(count)];
  const half = stride / 2;
  for (let plane = 0; plane < 2 * count; plane++) {
    let lower = 0;
    let upper = 0;
    for (let at = plane * stride, end = at + half; at < end; at++) {
      lower += values[at] * values[at];
      upper += values[at + half] * values[at + half];
    }
    low[plane >> 1] += lower;
    high[plane >> 1] += upper;
  }
  return [low, high];
}

function corruptFrames(halves: readonly Float64Array[][], heard: readonly number[]): boolean[] {
  const corrupt = halves.map(() => false);
  for (const half of [0, 1]) {
    // Against the lower quartile, since a cable's rubbish can reach half of the channels; and never a lone dead one.
    const shares = halves.map((powers) => {
      const usual = quantile(
        heard.map((i) => powers[half][i]),
        Math.max(0.25, 1 / heard.length + 0.1),
      );
      return heard.map((i) => powers[half][i] / usual || 0);
    });
    const usual = heard.map((_, k) => median(shares.map((share) => share[k])));
    // A dead channel's share grows in every pause, though its own power does not.
    const quiet = heard.map((i) =>
      quantile(
        halves.map((powers) => powers[half][i]),
        0.1,
      ),
    );
    for (const [t, share] of shares.entries())
      corrupt[t] ||= heard.some((i, k) => share[k] > CORRUPT * usual[k] && halves[t][half][i] > LOUD * quiet[k]);
  }
  return corrupt;
}

function meanPowers({ values, stride, length }: Planes, heard: readonly number[]): Float64Array {
  const powers = new Float64Array(length);
  const share = 1 / heard.length;
  for (let channel = 0; channel < heard.length; channel++) {
    for (let k = 0, at = 2 * heard[channel] * stride; k < length; k++, at++)
      powers[k] += share * (values[at] * values[at] + values[at + stride] * values[at + stride]);
  }
  return powers;
}

/** The mean of each bin's neighbours, in which it counts as one of them. */
function smoothed(powers: Float64Array): Float64Array {
  const totals = new Float64Array(powers.length + 1);
  for (let k = 0; k < powers.length; k++) totals[k + 1] = totals[k] + powers[k];
  const means = new Float64Array(powers.length);
  for (let k = 0; k < powers.length; k++) {
    const first = Math.max(0, k - SMOOTHING);
    const end = Math.min(powers.length, k + SMOOTHING + 1);
    means[k] = (totals[end] - totals[first]) / (end - first);
  }
  return means;
}
