import { combine, positiveIndices } from '../../../linalg/real.js';
import { mean, median, quantile, sum, tabulate } from '../../../linalg/statistics.js';
import type { Delivery } from '../../fusion/health.js';
import type { Frame } from './frames.js';
import type { Layout } from './layout.js';
import { Sums } from './sums.js';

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
  readonly last: readonly Frame[];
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
    const { layout, recent } = this;
    const bins = recent.length;
    const halves = frames.map(({ spectra }) => halfPowers(spectra, bins));
    const power = tabulate(layout.sensors, (i) => median(halves.map(([low, high]) => low[i] + high[i])));
    const delivered = tabulate(layout.sensors, (i) => frames.filter(({ spoilt }) => spoilt[i] < 2).length);
    const heard = positiveIndices(power);
    const corrupt = corruptFrames(halves, heard);
    const kept = frames.filter(
      ({ spoilt }, t) => !corrupt[t - 1] && !corrupt[t] && !corrupt[t + 1] && heard.every((i) => !spoilt[i]),
    );
    const levels = kept.map(({ spectra }) => smoothed(meanPowers(spectra, bins, heard)));
    const quietest = this.followQuietest(levels);

    const totals = levels.map(sum);
    const gate = Math.min(GATE.most, (GATE.ofPeak * quantile(totals, 0.9)) / sum(quietest)) || 0;
    const runs = totals.map((_, t) => sum(totals.slice(t, t + RUN).map(Math.sqrt)));
    const loudest = runs.indexOf(Math.max(...runs));

    const [loud, decaying, burst] = [new Sums(layout), new Sums(layout), new Sums(layout)];
    const [weights, factors] = [new Float64Array(bins), new Float64Array(bins)];
    for (const [t, { spectra }] of kept.entries()) {
      const level = levels[t];
      for (let k = 0; k < bins; k++) {
        const quiet = quietest[k] / level[k];
        const closed = gate * quiet;
        weights[k] = 1 / (1 + LOUD * quiet) / (1 + closed * closed * closed) || 0;
        factors[k] = weights[k] / level[k] || 0;
      }
      loud.add(spectra, weights, factors, quietest);
      if (t >= loudest && t < loudest + RUN) burst.add(spectra, weights, factors);
      for (let k = 0; k < bins; k++) {
        recent[k] = Math.max(level[k], PEAK_KEPT * recent[k]);
        const decay = (1 - level[k] / recent[k]) ** 2 || 0;
        weights[k] *= decay;
        factors[k] *= decay;
      }
      decaying.add(spectra, weights, factors, quietest);
    }
    const usual = median(totals);
    const last = kept.filter((_, t) => totals[t] > usual / 4).slice(-RUN);
    const clippedShare = mean(frames.map(({ spoilt }) => Number(spoilt.includes(1))));
    return { loud, decaying, burst, last, frames: kept.length, clippedShare, delivery: { power, delivered } };
  }

  private followQuietest(levels: readonly Float64Array[]): Float64Array {
    const quiet = levels.toSorted((a, b) => sum(a) - sum(b)).slice(0, Math.ceil(levels.length / 10));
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
function halfPowers(spectra: Float32Array, bins: number): Float64Array[] {
  const sensors = spectra.length / (2 * bins);
  return [0, 1].map((half) =>
    tabulate(sensors, (i) => {
      let total = 0;
      for (let at = (2 * i + half) * bins; at < (2 * i + half + 1) * bins; at++) total += spectra[at] ** 2;
      return total;
    }),
  );
}

function corruptFrames(halves: readonly Float64Array[][], heard: readonly number[]): boolean[] {
  const corrupt = halves.map(() => false);
  for (const half of [0, 1]) {
    // Against the lower quartile, since a cable's rubbish can reach half of the channels.
    const shares = halves.map((powers) => {
      const usual = quantile(
        heard.map((i) => powers[half][i]),
        0.25,
      );
      return heard.map((i) => powers[half][i] / usual || 0);
    });
    const usual = heard.map((_, k) => median(shares.map((share) => share[k])));
    for (const [t, share] of shares.entries()) corrupt[t] ||= share.some((value, k) => value > CORRUPT * usual[k]);
  }
  return corrupt;
}

function meanPowers(spectra: Float32Array, bins: number, heard: readonly number[]): Float64Array {
  const powers = new Float64Array(bins);
  for (const i of heard) {
    for (let k = 0, at = 2 * i * bins; k < bins; k++, at += 2)
      powers[k] += (spectra[at] ** 2 + spectra[at + 1] ** 2) / heard.length;
  }
  return powers;
}

/** The mean of each bin's neighbours, in which it counts as one of them. */
function smoothed(powers: Float64Array): Float64Array {
  const totals = new Float64Array(powers.length + 1);
  for (let k = 0; k < powers.length; k++) totals[k + 1] = totals[k] + powers[k];
  return powers.map((_, k) => {
    const [first, end] = [Math.max(0, k - SMOOTHING), Math.min(powers.length, k + SMOOTHING + 1)];
    return (totals[end] - totals[first]) / (end - first);
  });
}
