import { type ComplexVector, powers } from '../../../../linalg/complex.js';
import { mean, median, range, sum } from '../../../../linalg/statistics.js';
import type { Point } from '../../../../models/spec.js';
import { pairsAmong } from '../../../checks/order.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { type Frame, FrameCutter } from '../frames.js';
import { diffuseCoherence, type Layout, layoutOf } from '../layout.js';
import { StretchSummer } from '../stretch.js';
import { Sums } from '../sums.js';
import { fitDistances, type PairFit } from './distances.js';
import { apart, embed } from './embed.js';

export const MOST_SURVEYED = 64;
const FRAME_SECONDS = 0.032;
const STRETCH_FRAMES = 64;
const LEAST_STRETCHES = 3;
/** Sound has echoes if a second of it lacks this share of the coherence that they would take, and at least so much. */
const ECHOES = { share: 0.25, least: 0.01 };
/** The most that a survey may leave of the pairs' coherences, and of their distances as a share. */
const MOST_MISFIT = { coherence: 0.25, distance: 0.12 };
/** With more of the decaying sound than this from one place, the distances across its path are too uncertain. */
const MOST_DIRECT = 0.35;
/** Metres within which each microphone must have another. */
const FURTHEST_NEIGHBOUR = 0.45;
/** What a room's unevenness stretches a layout by, which no misfit shows, as a share of the distance from its centre. */
const STRETCHING = 0.04;

export interface SurveySetting {
  readonly channels: number;
  readonly sampleRate: number;
  readonly speed: number;
  readonly clipLevel?: number;
}

/** The microphones' places, but for a turn or a mirror. */
export interface Survey {
  /** Metres. */
  readonly positions: readonly Point[];
  /** The rms error of each, with the size taken as right. */
  readonly errors: readonly number[];
  readonly dimensions: number;
}

/** Why there is no survey. Channels count from 0. */
export type Unsurveyed =
  | { readonly refusal: 'short' | 'unshared' | 'dry' | 'still' | 'far' | 'misfit' }
  | { readonly refusal: 'strangers' | 'copies'; readonly channels: readonly number[] };

/** Finds where microphones are from the reverberation that they hear, in bounded memory. */
export class Surveyor {
  private readonly layout: Layout;
  private readonly cutter: FrameCutter;
  private readonly summer: StretchSummer;
  private readonly decaying: Sums;
  private waiting: Frame[] = [];
  /** For each stretch: the coherence that close pairs lack in its upper bins, beyond what noise takes. */
  private readonly losses: number[] = [];
  private copies: readonly number[] | undefined;

  constructor({ channels, sampleRate, speed, clipLevel }: SurveySetting) {
    const positions = range(channels).map((i): Point => [i, 0, 0]);
    const frameLength = Math.round(FRAME_SECONDS * sampleRate);
    const pairs = pairsAmong(range(channels)).map(([i, j]) => ({ i, j, seconds: 0 }));
    this.layout = { ...layoutOf({ positions, speed, sampleRate, frequencies: [], frameLength }), pairs };
    this.cutter = new FrameCutter(this.layout, clipLevel);
    this.summer = new StretchSummer(this.layout);
    this.decaying = new Sums(this.layout);
  }

  get stretches(): number {
    return this.losses.length;
  }

  /** The next samples, channels interleaved. */
  push(audio: Float32Array): void {
    for (const frame of this.cutter.push(audio)) if (this.waiting.push(frame) === STRETCH_FRAMES) this.closeStretch();
  }

  survey(): Survey | Unsurveyed {
    const { layout, decaying } = this;
    if (this.stretches < LEAST_STRETCHES) return { refusal: 'short' };
    if (this.copies) return { refusal: 'copies', channels: this.copies };
    const coherences = decaying.coherences();
    const strangers = this.strangersIn(coherences);
    if (strangers.length > layout.sensors - 2) return { refusal: 'unshared' };
    if (strangers.length > 0) return { refusal: 'strangers', channels: strangers };

    const clear = Float64Array.from(layout.blocks, ({ first, end }) =>
      Math.max(0, 1 - sum(decaying.quiet.subarray(first, end)) / sum(decaying.weights.subarray(first, end))),
    );
    // Steady sound has no pauses to show the noise by.
    const clearest = Math.max(...clear);
    const fits = fitDistances(
      layout,
      coherences,
      clear.map((share) => (clearest > 0.7 ? Math.min(1, share / clearest) : 1)),
    );
    const distances = range(layout.sensors).map(() => new Float64Array(layout.sensors));
    for (const [p, { i, j }] of layout.pairs.entries()) distances[i][j] = distances[j][i] = fits[p].metres;
    if (median(this.losses) < Math.max(ECHOES.least, ECHOES.share * this.diffuseLoss(fits))) return { refusal: 'dry' };
    if (distances.some((row) => !row.some((metres) => metres > 0 && metres < FURTHEST_NEIGHBOUR)))
      return { refusal: 'far' };
    const { points, misfit } = embed(distances);
    if (median(fits.map(({ direct }) => direct)) > MOST_DIRECT) return { refusal: 'still' };
    if (misfit > MOST_MISFIT.distance || median(fits.map((fit) => fit.misfit)) > MOST_MISFIT.coherence)
      return { refusal: 'misfit' };

    const dimensions = points[0].length;
    const errors = points.map((point, i) => {
      const misses = points.flatMap((other, j) => (j === i ? [] : (apart(point, other) - distances[i][j]) ** 2));
      return Math.hypot(Math.sqrt((dimensions * mean(misses)) / 2), 2 * STRETCHING * Math.hypot(...point));
    });
    return { positions: points.map(([x, y = 0, z = 0]): Point => [x, y, z]), errors, dimensions };
  }

  private closeStretch(): void {
    const { decaying, loud, frames, copies } = this.summer.sum(this.waiting);
    this.waiting = [];
    if (frames < STRETCH_FRAMES / 8) return;
    this.decaying.merge(decaying, 1);
    this.copies = this.stretches === 0 || this.copies ? copies : undefined;
    const noise = sum(this.middle(loud.quiet)) / sum(this.middle(loud.weights));
    const kept = mean(loud.coherences().map((coherence) => mean(this.middle(powers(coherence)))));
    this.losses.push((noise < 0.3 ? (1 - noise) ** 2 : 1) - kept);
  }

  /** The bins in which sound is loud, and even a small board has lost some coherence. */
  private middle(values: Float64Array): Float64Array {
    return values.subarray(values.length >> 3, (3 * values.length) >> 2);
  }

  private diffuseLoss(fits: readonly PairFit[]): number {
    const { hertz, speed } = this.layout;
    return mean(
      fits.map(({ metres }) => 1 - mean(this.middle(hertz).map((at) => diffuseCoherence(at, metres / speed) ** 2))),
    );
  }

  /** The channels that share no sound with any other in the lowest bins. */
  private strangersIn(coherences: readonly ComplexVector[]): number[] {
    const { sensors, pairs } = this.layout;
    const best = new Float64Array(sensors);
    for (const [p, { i, j }] of pairs.entries()) {
      const agreement = Math.abs(mean(coherences[p].re.subarray(0, 8)));
      for (const sensor of [i, j]) best[sensor] = Math.max(best[sensor], agreement);
    }
    return range(sensors).filter((i) => best[i] < THRESHOLDS.commonSound);
  }
}
