import FFT from 'fft.js';
import type { Point } from '../../src/models/spec.js';
import { createRandom, type Random } from '../random.js';
import { type Capsule, capsuleGain } from './capsules.js';
import { imagesOf, RESPONSE_LENGTH, type Room, responseAt } from './room.js';
import { SOUND_RATE, type Sound, speech } from './sounds.js';

const SIZE = 4 * RESPONSE_LENGTH;
/** Samples of a block; the rest of the transform takes its echoes, and the capsules' delays of either sign. */
const [BLOCK, LEAD] = [2 * RESPONSE_LENGTH, RESPONSE_LENGTH / 4];
/** A rigid body's shadow reaches half of its depth at this frequency. */
const SHADOW_HZ = 2500;
const PEAK = 0.4;

export interface Take {
  /** Metres. The board's centre is put near the middle of the room, a metre above the floor. */
  readonly positions: readonly Point[];
  readonly capsules: readonly Capsule[];
  readonly seconds: number;
  readonly decay: number;
  readonly seed?: number;
  /** Where the source stands in turn: evenly round the board, 1 to 2 m from it. */
  readonly places?: number;
  readonly sound?: Sound;
  /** The electronics' noise, which has no gain, below the mean power. */
  readonly snrDb?: number;
  /** The share of a high tone's amplitude that a microphone gains facing the sound, and loses facing away. */
  readonly shadow?: number;
  /** Capsules that face outward: 0 hears all round, 0.5 is a cardioid, and 1 a figure of eight. */
  readonly directivity?: number;
}

const plus = (a: Point, b: Point, factor = 1): Point => [
  a[0] + factor * b[0],
  a[1] + factor * b[1],
  a[2] + factor * b[2],
];

function spectrumOf(fft: FFT, samples: Float64Array): Float64Array {
  const [padded, spectrum] = [new Float64Array(SIZE), new Float64Array(2 * SIZE)];
  padded.set(samples);
  fft.realTransform(spectrum, padded);
  return spectrum;
}

/** From a source at one place to each channel. */
function transfers(random: Random, take: Take, room: Room, centre: Point, source: Point, fft: FFT): Float64Array[] {
  const { positions, capsules, shadow = 0, directivity = 0 } = take;
  const middle = positions.reduce((total, point) => plus(total, point, 1 / positions.length), [0, 0, 0]);
  const images = imagesOf(random, room, source, centre);
  return positions.map((position, i) => {
    const outward = plus(position, middle, -1);
    const point = plus(centre, outward);
    const facing = plus([0, 0, 0], outward, 1 / (Math.hypot(...outward) || 1));
    const transfer = spectrumOf(fft, responseAt(images, point));
    const sided = shadow || directivity ? spectrumOf(fft, responseAt(images, point, facing)) : transfer;
    for (let k = 0; k <= SIZE / 2; k++) {
      const hertz = (k * SOUND_RATE) / SIZE;
      const depth = directivity + (shadow * hertz ** 2) / (hertz ** 2 + SHADOW_HZ ** 2);
      const [re, im] = [2 * k, 2 * k + 1].map((at) => (1 - directivity) * transfer[at] + depth * sided[at]);
      const [gainRe, gainIm] = capsuleGain(capsules[i], hertz);
      transfer[2 * k] = re * gainRe - im * gainIm;
      transfer[2 * k + 1] = re * gainIm + im * gainRe;
    }
    return transfer;
  });
}

/** What the microphones record in a room of about 6 x 5 x 2.8 m: interleaved samples at 16 kHz. */
export function recordRoom(take: Take): Float32Array {
  const { positions, seconds, decay, seed = 1, places = 8, sound = speech, snrDb = 35 } = take;
  const random = createRandom(seed).fork('room');
  const about = (metres: number, share: number): number => metres * random.uniform(1 - share, 1 + share);
  const room: Room = { size: [about(6.3, 0.15), about(5.2, 0.12), about(2.9, 0.1)], decay };
  const centre: Point = [about(room.size[0] / 2, 0.05), about(room.size[1] / 2, 0.05), 1];
  const [channels, length] = [positions.length, Math.round(seconds * SOUND_RATE)];
  const audio = new Float32Array(channels * length);
  const fft = new FFT(SIZE);
  const [product, wave] = [new Float64Array(2 * SIZE), new Float64Array(2 * SIZE)];
  const played = sound(random, length);

  for (let place = 0; place < places; place++) {
    const [azimuth, range] = [(2 * Math.PI * (place + random.uniform())) / places, random.uniform(1, 2)];
    const source = plus(centre, [range * Math.cos(azimuth), range * Math.sin(azimuth), random.uniform(0.2, 0.7)]);
    const paths = transfers(random, take, room, centre, source, fft);
    const end = Math.round(((place + 1) * length) / places);
    for (let start = Math.round((place * length) / places); start < end; start += BLOCK) {
      const block = spectrumOf(fft, played.subarray(start, Math.min(end, start + BLOCK)));
      for (const [i, path] of paths.entries()) {
        for (let at = 0; at <= SIZE; at += 2) {
          product[at] = block[at] * path[at] - block[at + 1] * path[at + 1];
          product[at + 1] = block[at] * path[at + 1] + block[at + 1] * path[at];
        }
        fft.completeSpectrum(product);
        fft.inverseTransform(wave, product);
        for (let t = Math.max(-LEAD, -start); t < Math.min(SIZE - LEAD, length - start); t++)
          audio[(start + t) * channels + i] += wave[2 * ((t + SIZE) % SIZE)];
      }
    }
  }
  let [power, peak] = [0, 0];
  for (let at = 0; at < audio.length; at++) {
    power += audio[at] ** 2 / audio.length;
    peak = Math.max(peak, Math.abs(audio[at]));
  }
  const noise = Math.sqrt(power / 10 ** (snrDb / 10));
  for (let at = 0; at < audio.length; at++) audio[at] = ((audio[at] + noise * random.gaussian()) * PEAK) / peak;
  return audio;
}
