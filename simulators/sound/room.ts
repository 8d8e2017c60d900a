// A rectangular room, by Allen and Berkley's image sources.

import type { Point } from '../../src/models/spec.js';
import { SPEED } from '../geometry.js';
import type { Random } from '../random.js';
import { SOUND_RATE } from './sounds.js';

export const RESPONSE_LENGTH = 4096;
/** An arrival between samples is a windowed sinc of this many taps, tabulated at this many fractions of a sample. */
const [TAPS, FRACTIONS] = [16, 128];
/** Walls scatter, so from this many reflections on an image has a random sign. */
const SCATTERED = 3;

export interface Room {
  readonly size: Point;
  /** Seconds for sound to fall by 60 dB. 0 for no walls. */
  readonly decay: number;
}

export interface Image {
  readonly at: Point;
  readonly strength: number;
}

const SINCS = Float64Array.from({ length: TAPS * FRACTIONS }, (_, at) => {
  const x = Math.PI * ((at % TAPS) - TAPS / 2 + 1 - Math.floor(at / TAPS) / FRACTIONS);
  return x === 0 ? 1 : (Math.sin(x) / x) * Math.cos(x / TAPS) ** 2;
});

/** The source and its mirror images, as far as the responses reach from the listener. */
export function imagesOf(random: Random, { size, decay }: Room, source: Point, listener: Point): Image[] {
  if (decay === 0) return [{ at: source, strength: 1 }];
  // Eyring: there are c S / 4 V reflections a second, and together they take 60 dB in the decay time.
  const reflections = (SPEED / 2) * (1 / size[0] + 1 / size[1] + 1 / size[2]);
  const kept = 1e-3 ** (1 / (decay * reflections));
  const reach = (SPEED * RESPONSE_LENGTH) / SOUND_RATE;
  const [xs, ys, zs] = size.map((side, axis) => {
    const most = Math.ceil(reach / side);
    return Array.from({ length: 2 * most + 1 }, (_, k) => {
      const cell = k - most;
      const place = cell * side + (cell % 2 ? side - source[axis] : source[axis]);
      return { place, walls: Math.abs(cell), square: (place - listener[axis]) ** 2 };
    });
  });
  const images: Image[] = [];
  for (const x of xs) {
    for (const y of ys) {
      for (const z of zs) {
        if (x.square + y.square + z.square > reach ** 2) continue;
        const walls = x.walls + y.walls + z.walls;
        const sign = walls >= SCATTERED && random.uniform() < 0.5 ? -1 : 1;
        images.push({ at: [x.place, y.place, z.place], strength: sign * kept ** walls });
      }
    }
  }
  return images;
}

/** The impulse response at a point. With `facing`, each arrival is weighted by its cosine to that direction. */
export function responseAt(images: readonly Image[], point: Point, facing?: Point): Float64Array {
  const response = new Float64Array(RESPONSE_LENGTH);
  for (const { at, strength } of images) {
    const [x, y, z] = [at[0] - point[0], at[1] - point[1], at[2] - point[2]];
    const distance = Math.sqrt(x * x + y * y + z * z);
    const fine = Math.round((distance / SPEED) * SOUND_RATE * FRACTIONS);
    const first = Math.floor(fine / FRACTIONS);
    if (first + TAPS > RESPONSE_LENGTH) continue;
    const size = (strength / distance) * (facing ? (x * facing[0] + y * facing[1] + z * facing[2]) / distance : 1);
    const sinc = TAPS * (fine % FRACTIONS);
    for (let tap = 0; tap < TAPS; tap++) response[first + tap] += size * SINCS[sinc + tap];
  }
  return response;
}
