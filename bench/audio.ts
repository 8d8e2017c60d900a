import { join } from 'node:path';
import FFT from 'fft.js';
import { createRandom, direction, planeWaveScene, SPEED, spiralArray } from '../simulators/index.js';
import { writeWav } from '../src/files/recordings/wav/writer.js';
import { figure, median } from './support/figures.js';
import { writeConfig, writeWith } from './support/inputs.js';
import { calibrate } from './support/processes.js';

const CHANNELS = 32;
const RATE = 16_000;
/** A quarter of a second. */
const BURST = 4096;
const FREQUENCIES = Array.from({ length: 16 }, (_, band) => 500 + 150 * band);

/** Bursts of white noise, each from a new direction, heard at 30 dB by microphones of unequal level and delay. */
function* bursts(positions, count) {
  const random = createRandom(1);
  const microphones = positions.map((at) => ({ at, level: random.uniform(0.7, 1.4), late: random.uniform(0, 5e-5) }));
  const fft = new FFT(BURST);
  const [spectrum, wave] = [fft.createComplexArray(), fft.createComplexArray()];
  for (let burst = 0; burst < count; burst++) {
    const toward = direction(random.uniform(-0.65, 0.65), random.uniform(-0.65, 0.65));
    const phases = Array.from({ length: BURST / 2 }, () => random.uniform(0, 2 * Math.PI));
    const audio = new Float32Array(BURST * CHANNELS);
    for (const [channel, { at, level, late }] of microphones.entries()) {
      const lead = (at[0] * toward[0] + at[1] * toward[1]) / SPEED - late;
      for (let bin = 1; bin < BURST / 2; bin++) {
        const phase = phases[bin] + (2 * Math.PI * bin * RATE * lead) / BURST;
        spectrum[2 * bin] = Math.cos(phase);
        spectrum[2 * bin + 1] = Math.sin(phase);
      }
      fft.inverseTransform(wave, spectrum);
      const toUnitPower = 2 * Math.sqrt(BURST);
      for (let t = 0; t < BURST; t++) {
        audio[t * CHANNELS + channel] = 0.1 * (level * toUnitPower * wave[2 * t] + 0.03 * random.gaussian());
      }
    }
    yield audio;
  }
}

export default async function* ({ folder, quick, progress }) {
  const positions = spiralArray(CHANNELS);
  const count = quick ? 80 : 480;
  const format = { channels: CHANNELS, sampleRate: RATE, encoding: 'pcm', bytesPerSample: 2 };
  progress('making the recording');
  const write = (file) => writeWav(file, format, count * BURST, bursts(positions, count));
  const recording = await writeWith(join(folder, 'bursts.wav'), write);
  const config = await writeConfig(folder, planeWaveScene({ positions, frequencies: FREQUENCIES }).models);
  const runs = Array.from({ length: quick ? 1 : 3 }, (_, round) => {
    progress(`round ${round + 1}`);
    return calibrate(recording, config);
  });
  const length = (count * BURST) / RATE;
  const speed = length / median(runs.map(({ seconds }) => seconds));
  const locked = runs[0].last.bands.filter(({ state }) => state === 'locked').length;
  yield {
    what: `32 microphones, 16 bands, ${figure(length)} s of 16 kHz WAV, far field, one core, start-up included`,
    result: `${figure(speed)}x real time, ${locked} bands locked`,
    target: 'At least 10x',
    met: speed >= 10 && locked === FREQUENCIES.length,
  };
}
