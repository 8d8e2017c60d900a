import { TURN, wrap } from '../linalg/angles.js';
import { range, sum } from '../linalg/statistics.js';
import { channelCentre, crossSums, type Spectra } from './spectra.js';

/** A channel is summed in at most so many blocks, of at least so many bins. */
const BLOCKS = { most: 8, leastBins: 16 };
/** A block's phase is used if its variance is below the inverse of this. */
const LEAST_WEIGHT = 16;
const LEAST_BLOCKS = 3;
/** A staircase in the phase explains up to about this many times its misfit as a slope. */
const MISFIT_WEIGHT = 8;

/** A delay in samples. */
export interface Measured {
  readonly delay: number;
  readonly variance: number;
}

export interface Slope extends Measured {
  /** Where it was measured, and over how much of the band, in cycles a sample. */
  readonly place: number;
  readonly span: number;
}

interface Point {
  /** Radians a sample. */
  readonly frequency: number;
  readonly phase: number;
  readonly weight: number;
}

/** The phase of a sum of n products with squared coherence c has variance (1 - c) / (2 n c). */
function pointsOf(
  spectra: Spectra,
  channels: readonly number[],
  receiver: number,
  reference: number,
  block: number,
): Point[] {
  const { bins, size, width, density } = spectra;
  const count = (channels.length * width) / block;
  const { re, im, powers } = crossSums(bins[receiver], bins[reference], channels[0] * width, block, count);
  const points = range(count).map((b) => {
    const coherence = Math.min(1 - 1e-9, (re[b] ** 2 + im[b] ** 2) / powers[b]);
    const weight = (2 * (block * density - 1) * coherence) / (1 - coherence) - 2;
    return { frequency: (TURN * b * block) / size, phase: Math.atan2(im[b], re[b]), weight };
  });
  return points.filter(({ weight }) => weight > LEAST_WEIGHT);
}

function turned(points: readonly Point[], delay: number): [number, number] {
  const part = (wave: (angle: number) => number): number =>
    sum(points.map(({ frequency, phase, weight }) => weight * wave(phase + frequency * delay)));
  return [part(Math.cos), part(Math.sin)];
}

/**
 * How late a receiver is, from the slope of its phase across adjacent channels of one transmitter. Undefined if the
 * signal is too weak or too narrow. Two transmitters side by side, or an echo, bend the phase as much as they tilt it,
 * so a misfit is added to the variance.
 */
export function phaseSlope(
  spectra: Spectra,
  channels: readonly number[],
  receiver: number,
  reference: number,
): Slope | undefined {
  const { width } = spectra;
  const block = Math.min(width, Math.max(BLOCKS.leastBins, width / BLOCKS.most));
  const fine = pointsOf(spectra, channels, receiver, reference, block);
  // Longer blocks bring out a weak signal, if it is wide.
  const isWeak = 4 * fine.length < (channels.length * width) / block && channels.length > LEAST_BLOCKS;
  const points = isWeak ? pointsOf(spectra, channels, receiver, reference, width / 2) : fine;
  if (points.length < LEAST_BLOCKS) return undefined;
  const step = spectra.channels / (4 * channels.length);
  const tried = range(8 * channels.length + 1).map((k) => k * step - spectra.channels);
  const sizes = tried.map((delay) => Math.hypot(...turned(points, delay)));
  const start = tried[sizes.indexOf(Math.max(...sizes))];
  const [re, im] = turned(points, start);

  const weighted = (value: (point: Point) => number): number => sum(points.map((point) => point.weight * value(point)));
  const rest = ({ frequency, phase }: Point): number => wrap(phase + frequency * start - Math.atan2(im, re));
  const total = weighted(() => 1);
  const [centre, offset] = [weighted(({ frequency }) => frequency) / total, weighted(rest) / total];
  const information = weighted(({ frequency }) => (frequency - centre) ** 2);
  const slope = weighted((point) => (point.frequency - centre) * rest(point)) / information;
  const misfit = weighted((point) => (rest(point) - offset - slope * (point.frequency - centre)) ** 2);
  const freedom = points.length - 2;
  const excess = Math.max(0, misfit - freedom - 3 * Math.sqrt(2 * freedom) - 3);
  const [low, high] = [points[0].frequency / TURN, points[points.length - 1].frequency / TURN];
  const place = channelCentre(spectra, channels[0]) + (low + high) / 2;
  return { delay: start - slope, variance: (1 + MISFIT_WEIGHT * excess) / information, place, span: high - low };
}
