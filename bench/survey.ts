// Microphones placed from their sound alone: how well, and how quickly. The real board is in `real`.
import { join } from 'node:path';
import { createRandom, SOUND_RATE, SPEED } from '../simulators/index.js';
import { Surveyor } from '../src/calibration/evidence/spectrum/survey/surveyor.js';
import { writeWav } from '../src/files/recordings/wav/writer.js';
import { largest, median } from '../src/linalg/statistics.js';
import { BOARDS, layoutMiss, roomTake } from '../test/support/rooms.js';
import { writeWith } from './support/inputs.js';
import { BIN, runOnOneCore } from './support/processes.js';

const FIRST_SEED = 24_000;
const PLACES = [8, 4, 2, 1];

async function speed(folder) {
  const { audio } = roomTake('4 x 4', { seconds: 60, places: 4, seed: FIRST_SEED });
  const thrice = Float32Array.from(
    { length: 3 * audio.length },
    (_, at) => audio[16 * Math.floor(at / 48) + (at % 16)],
  );
  const format = { channels: 16, sampleRate: 3 * SOUND_RATE, encoding: 'pcm', bytesPerSample: 2 };
  const take = await writeWith(join(folder, 'take.wav'), (file) =>
    writeWav(file, format, thrice.length / 16, [thrice]),
  );
  // A child's maxRSS starts from its parent's, which holds the whole take. VmHWM is its own.
  const peak = "fs.readFileSync('/proc/self/status','utf8').split('VmHWM:')[1]";
  const report = `data:text/javascript,import fs from 'node:fs';process.on('exit',()=>console.log(parseInt(${peak})))`;
  const { seconds, output } = runOnOneCore(process.execPath, '--import', report, BIN, 'survey', take);
  const megabytes = Number(`${output}`.trim().split('\n').at(-1)) / 1024;
  return {
    what: 'A minute of 16 channels at 48 kHz, one core, start-up included',
    result: `${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB`,
    target: 'Under 5 s and 300 MB',
    met: seconds < 5 && megabytes < 300,
  };
}

export default async function* ({ folder, quick, progress }) {
  yield await speed(folder);
  let seed = FIRST_SEED;
  for (const board of Object.keys(BOARDS)) {
    progress(board);
    const scenes = quick ? PLACES.slice(0, 1) : PLACES;
    const misses = scenes.flatMap((places) => {
      const { audio, positions } = roomTake(board, {
        places,
        seed,
        seconds: 24,
        decay: createRandom(seed++).uniform(0.3, 0.6),
      });
      const surveyor = new Surveyor({ channels: positions.length, sampleRate: SOUND_RATE, speed: SPEED });
      surveyor.push(audio);
      const found = surveyor.survey();
      return found.refusal ? [] : layoutMiss(found.positions, positions);
    });
    const [shapes, sizes] = [
      misses.map(({ millimetres }) => millimetres),
      misses.map(({ size }) => 100 * Math.abs(size - 1)),
    ];
    yield {
      what: board,
      result: `${misses.length} of ${scenes.length} placed; shape ${median(shapes).toFixed(1)} mm out, at worst ${largest(shapes).toFixed(1)}; size ${median(sizes).toFixed(0)}%, at worst ${largest(sizes).toFixed(0)}%`,
      target: '7 mm; usually 5%',
      met: misses.length > 0 && largest(shapes) <= 7 && median(sizes) <= 5,
    };
  }
}
