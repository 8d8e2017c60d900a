import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import FFT from 'fft.js';
import { createRandom, type Random } from '../../simulators/index.js';
import { openFile } from '../../src/files/bytes/source.js';
import { openWav as openWavBytes } from '../../src/files/recordings/pcm/reader.js';
import type { WavFormat } from '../../src/files/recordings/wav/header.js';
import { wavFormatFor, writeWav } from '../../src/files/recordings/wav/writer.js';
import type { Point } from '../../src/models/spec.js';
import { type Hardware, SPEED } from './band-estimates.js';

export const RATE = 16_000;
const SIZE = 8192;

export function interleave(channels: number, length: number, sample: (channel: number, index: number) => number) {
  return Float32Array.from({ length: channels * length }, (_, at) => sample(at % channels, Math.floor(at / channels)));
}

export function channelOf(audio: Float32Array, channels: number, channel: number) {
  return audio.filter((_, at) => at % channels === channel);
}

/** The power of the difference over the power of the reference, in dB. */
export function mismatchDb(actual: ArrayLike<number>, reference: ArrayLike<number>) {
  let [error, power] = [0, 0];
  for (let i = 0; i < reference.length; i++) {
    error += (actual[i] - reference[i]) ** 2;
    power += reference[i] ** 2;
  }
  return 10 * Math.log10(error / power);
}

export async function saveWav(path: string, audio: Float32Array, format: Partial<WavFormat> & { channels: number }) {
  const file = await open(path, 'w');
  const whole: WavFormat = { sampleRate: RATE, encoding: 'pcm', bytesPerSample: 2, ...format };
  await writeWav(file, whole, audio.length / format.channels, [audio]).finally(() => file.close());
  return path;
}

export async function openWav(path: string) {
  return openWavBytes(await openFile(path));
}

export async function loadWav(path: string) {
  const wav = await openWav(path);
  const audio = new Float32Array(wav.length * wav.channels);
  let filled = 0;
  for await (const block of wav.blocks()) {
    audio.set(block, filled);
    filled += block.length;
  }
  return { ...wav, ...wavFormatFor(wav), audio };
}

export function saveGeometry(path: string, positions: Point[]) {
  writeFileSync(path, ['sensor,x,y,z', ...positions.map((position, i) => `${i},${position}`)].join('\n'));
  return path;
}

/** The spectrum of a vowel with a gliding pitch, or of a hiss, under three resonances and a falling slope. */
function syllable(random: Random, length: number, fft: FFT) {
  const wave = new Float64Array(SIZE);
  const voiced = random.uniform() < 0.75;
  const [pitch, glide] = [random.uniform(95, 240), random.uniform(-0.25, 0.25)];
  for (let t = 0, cycles = 0; t < length; t++) {
    const hertz = pitch * (1 + (glide * t) / length);
    cycles += hertz / RATE;
    const harmonics = 2 * Math.floor(7000 / (1.25 * pitch)) + 1;
    const pulse = Math.sin(Math.PI * harmonics * cycles) / Math.sin(Math.PI * cycles) / Math.sqrt(harmonics) || 0;
    wave[1024 + t] = Math.sin((Math.PI * t) / length) ** 2 * (voiced ? pulse : 0.3 * random.gaussian());
  }
  const spectrum = new Float64Array(2 * SIZE);
  fft.realTransform(spectrum, wave);
  const formants = [random.uniform(300, 800), random.uniform(900, 2300), random.uniform(2400, 3600)];
  const loudness = 10 ** random.uniform(-0.6, 0);
  return spectrum.slice(0, SIZE + 2).map((value, at) => {
    const hertz = ((at >> 1) * RATE) / SIZE;
    const resonance = formants.reduce((total, formant) => total + 1 / Math.hypot(1, (hertz - formant) / 120), 0.1);
    return (loudness * value * resonance * Math.min(1, hertz / 150)) / (voiced ? Math.hypot(1, hertz / 900) : 1);
  });
}

export interface Talk {
  hardware: Omit<Hardware, 'frequencies'>;
  seconds: number;
  /** Where a syllable comes from: a unit direction, or with `near` a position. */
  place: (random: Random) => Point;
  near?: boolean;
  seed?: number;
  /** The noise, below the average power of the whole recording. */
  snrDb?: number;
}

/** Speech-like audio at 16 kHz, with pauses, as imperfect microphones hear it. Its peak is about 0.5. */
export function recordTalk({ hardware, seconds, place, near = false, seed = 1, snrDb = 35 }: Talk) {
  const { positions, delays, reversed = [], levelsDb = [], offsets = [] } = hardware;
  const [random, fft, channels] = [createRandom(seed), new FFT(SIZE), positions.length];
  const audio = new Float32Array(seconds * RATE * channels);
  const [heard, wave] = [new Float64Array(2 * SIZE), new Float64Array(2 * SIZE)];
  for (let start = 0; start + SIZE <= seconds * RATE; ) {
    const length = Math.round(random.uniform(0.12, 0.3) * RATE);
    const [spectrum, source] = [syllable(random, length, fft), place(random)];
    positions.forEach((position, i) => {
      const distance = Math.hypot(...position.map((value, axis) => value - source[axis]));
      const path = near ? distance : -position.reduce((total, value, axis) => total + value * source[axis], 0);
      const size = ((reversed.includes(i) ? -1 : 1) * 10 ** ((levelsDb[i] ?? 0) / 20)) / (near ? distance : 1);
      for (let k = 0; k <= SIZE / 2; k++) {
        const phase = (offsets[i] ?? 0) - ((2 * Math.PI * k * RATE) / SIZE) * (path / SPEED + delays[i]);
        const [re, im] = [size * Math.cos(phase), size * Math.sin(phase)];
        heard[2 * k] = re * spectrum[2 * k] - im * spectrum[2 * k + 1];
        heard[2 * k + 1] = re * spectrum[2 * k + 1] + im * spectrum[2 * k];
      }
      fft.completeSpectrum(heard);
      fft.inverseTransform(wave, heard);
      for (let t = 0; t < SIZE; t++) audio[(start + t) * channels + i] += wave[2 * t];
    });
    start += length + (random.uniform() < 0.25 ? Math.round(random.uniform(0.2, 0.7) * RATE) : 0);
  }
  const peak = audio.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const noise = Math.sqrt(audio.reduce((total, value) => total + value ** 2, 0) / audio.length / 10 ** (snrDb / 10));
  return audio.map((value) => ((value + noise * random.gaussian()) * 0.5) / peak);
}
