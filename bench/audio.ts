import { join } from 'node:path';
import { planeWaveScene, spiralArray } from '../simulators/index.js';
import { writeWav } from '../src/files/recordings/wav/writer.js';
import { BURST, bursts } from './support/bursts.js';
import { figure, median } from './support/figures.js';
import { writeConfig, writeWith } from './support/inputs.js';
import { calibrate } from './support/processes.js';

const CHANNELS = 32;
const RATE = 16_000;
const FREQUENCIES = Array.from({ length: 16 }, (_, band) => 500 + 150 * band);

export default async function* ({ folder, quick, progress }) {
  const positions = spiralArray(CHANNELS);
  const count = quick ? 80 : 480;
  const format = { channels: CHANNELS, sampleRate: RATE, encoding: 'pcm', bytesPerSample: 2 };
  progress('making the recording');
  const write = (file) => writeWav(file, format, count * BURST, bursts(positions, count, RATE));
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
