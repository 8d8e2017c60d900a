import FFT from 'fft.js';
import { createRandom, direction, SPEED } from '../../simulators/index.js';

/** Samples in a burst. */
export const BURST = 4096;

/** Bursts of white noise, each from a new direction, heard at 30 dB by microphones of unequal level and delay. */
export function* bursts(positions, count, rate, seed = 1) {
  const random = createRandom(seed);
  const microphones = positions.map((at) => ({ at, level: random.uniform(0.7, 1.4), late: random.uniform(0, 5e-5) }));
  const fft = new FFT(BURST);
  const [spectrum, wave] = [fft.createComplexArray(), fft.createComplexArray()];
  for (let burst = 0; burst < count; burst++) {
    const toward = direction(random.uniform(-0.65, 0.65), random.uniform(-0.65, 0.65));
    const phases = Array.from({ length: BURST / 2 }, () => random.uniform(0, 2 * Math.PI));
    const audio = new Float32Array(BURST * positions.length);
    for (const [channel, { at, level, late }] of microphones.entries()) {
      const lead = (at[0] * toward[0] + at[1] * toward[1]) / SPEED - late;
      for (let bin = 1; bin < BURST / 2; bin++) {
        const phase = phases[bin] + (2 * Math.PI * bin * rate * lead) / BURST;
        spectrum[2 * bin] = Math.cos(phase);
        spectrum[2 * bin + 1] = Math.sin(phase);
      }
      fft.inverseTransform(wave, spectrum);
      const toUnitPower = 2 * Math.sqrt(BURST);
      for (let t = 0; t < BURST; t++) {
        audio[t * positions.length + channel] = 0.1 * (level * toUnitPower * wave[2 * t] + 0.03 * random.gaussian());
      }
    }
    yield audio;
  }
}
