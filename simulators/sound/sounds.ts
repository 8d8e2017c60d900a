import type { Random } from '../random.js';

export const SOUND_RATE = 16_000;

/** What a source plays: so many samples. */
export type Sound = (random: Random, length: number) => Float64Array;

export const hiss: Sound = (random, length) => Float64Array.from({ length }, random.gaussian);

/** Syllables with pauses between them: a gliding buzz or a breath, with a falling spectrum and one resonance. */
export const speech: Sound = (random, length) => {
  const samples = new Float64Array(length);
  for (let start = 0; start < length; start += Math.round(SOUND_RATE * random.uniform(0.01, 0.5) ** 2)) {
    const span = Math.round(SOUND_RATE * random.uniform(0.1, 0.3));
    const [pitch, glide, loudness] = [random.uniform(95, 240), random.uniform(-0.2, 0.2), random.uniform(0.25, 1)];
    const voiced = random.uniform() < 0.7;
    const resonance = 1.9 * Math.cos((2 * Math.PI * random.uniform(400, 2400)) / SOUND_RATE);
    let [cycles, low, last, beforeLast] = [0, 0, 0, 0];
    for (let t = 0; t < span && start < length; t++, start++) {
      const step = (pitch * (1 + (glide * t) / span)) / SOUND_RATE;
      const pulse = Math.floor(cycles + step) - Math.floor(cycles) - step;
      cycles += step;
      low = 0.75 * low + (voiced ? 10 * pulse : 0.5 * random.gaussian());
      [last, beforeLast] = [0.1 * low + resonance * last - 0.9025 * beforeLast, last];
      samples[start] = loudness * Math.sin((Math.PI * t) / span) * (low + last);
    }
  }
  return samples;
};
