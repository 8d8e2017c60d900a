import type { SensorResponse } from '../calibration/types.js';
import type { Point } from '../models/spec.js';

export interface AudioArray {
  /** Metres. */
  readonly positions: readonly Point[];
  /** Metres per second. */
  readonly speed: number;
  readonly sampleRate: number;
}

/** Where the bands lie between the lowest and the highest. No step divides them all, so no two delays look alike. */
const BAND_PLACES = [0, 0.071, 0.187, 0.349, 0.443, 0.641, 0.773, 1];
/** Speech and most everyday sounds have little power above this. */
const EVERYDAY_TOP_HZ = 4500;
/** Sensors closer than this share of the array's size differ only by rounding. */
const SAME_PLACE = 1e-6;
const SHORTEST_FRAME_SECONDS = 0.032;
const TRANSITS_PER_FRAME = 12;
const CYCLES_PER_FRAME = 8;

/** The largest distance between sensors, and the median distance to a sensor's nearest neighbour in another place. */
export function extentOf(positions: readonly Point[]): { aperture: number; spacing: number } {
  let aperture = 0;
  const nearest = positions.map((p) => {
    const distances = positions.map((q) => Math.hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]));
    const farthest = Math.max(...distances);
    aperture = Math.max(aperture, farthest);
    return Math.min(...distances.filter((distance) => distance > SAME_PLACE * farthest));
  });
  return { aperture, spacing: nearest.sort((a, b) => a - b)[nearest.length >> 1] };
}

/**
 * Eight unevenly spaced bands. The highest stays below spatial aliasing and the recorder's anti-alias filter.
 * The lowest is where the array spans a wavelength, but from a half to a fifth of the highest.
 */
export function chooseFrequencies({ positions, speed, sampleRate }: AudioArray): number[] {
  const { aperture, spacing } = extentOf(positions);
  const oneWavelength = speed / aperture;
  const top = Math.min(0.42 * sampleRate, (0.47 * speed) / spacing, Math.max(EVERYDAY_TOP_HZ, 2 * oneWavelength));
  const bottom = Math.min(top / 2, Math.max(top / 5, oneWavelength));
  return BAND_PLACES.map((place) => Number((bottom + place * (top - bottom)).toPrecision(4)));
}

/**
 * Samples in a frame. A sound that reaches two sensors t apart falls under different parts of a window of length T,
 * which leaves an error of (2 pi t / T)^2 / 3 of its power; longer frames than needed only make snapshots scarce.
 */
export function chooseFrameLength(array: AudioArray, frequencies: readonly number[]): number {
  const transit = extentOf(array.positions).aperture / array.speed;
  const lowest = Math.min(...frequencies);
  const seconds = Math.max(SHORTEST_FRAME_SECONDS, TRANSITS_PER_FRAME * transit, CYCLES_PER_FRAME / lowest);
  return 2 * Math.ceil((seconds * array.sampleRate) / 2);
}

/** A warning if the channels lie so far apart in time that the bands' error bars cannot be trusted. */
export function frameWarning(responses: readonly SensorResponse[], frameSeconds: number): string | undefined {
  const known = responses.filter((response) => response.delaySigmaSeconds < frameSeconds / 100);
  const delays = known.map((response) => response.delaySeconds);
  const spread = Math.max(...delays) - Math.min(...delays);
  if (!(spread > frameSeconds / 20)) return undefined;
  return (
    `The channels are up to ${(1000 * spread).toFixed(1)} ms apart, which is long for frames of ` +
    `${(1000 * frameSeconds).toFixed(0)} ms, so the gains may be several degrees out. ` +
    `Set frameMs: ${Math.ceil(40_000 * spread)} in the array's config (gainlock init writes one), and calibrate again.`
  );
}
