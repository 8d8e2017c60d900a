// Small boards in simulated rooms: what is left of the capsules' differences, beside two things a user could do instead.
import { join } from 'node:path';
import { capsuleGains, createRandom, hiss, missOf, SOUND_RATE } from '../simulators/index.js';
import { writeWav } from '../src/files/recordings/wav/writer.js';
import { mean, range } from '../src/linalg/statistics.js';
import { saveGeometry } from '../test/support/audio.js';
import { BOARDS, CHECKED_HZ, missesOf, modelAt, roomTake, updatesFor } from '../test/support/rooms.js';
import { figure, median } from './support/figures.js';
import { writeWith } from './support/inputs.js';
import { BIN, runOnOneCore } from './support/processes.js';

const SCENES = [{ places: 8 }, { places: 1 }, { places: 16, sound: hiss }];
const FIRST_SEED = 13_000;
const LIMITS = { degrees: 2.5, db: 0.35 };
const UPSAMPLED = 3;

const rms = (misses, key) => Math.sqrt(mean(misses.map((miss) => miss[key] ** 2)));
const both = (misses) => `${rms(misses, 'degrees').toFixed(1)}°, ${rms(misses, 'db').toFixed(2)} dB`;

/** The misses of real gains that are the same at every frequency. */
function flatMisses({ positions, capsules }, sizes) {
  const zeros = sizes.map(() => 0);
  const published = {
    gains: { re: sizes, im: zeros },
    health: positions.map(() => 'ok'),
    phaseSigmaDeg: zeros,
    amplitudeSigmaDb: zeros,
  };
  return CHECKED_HZ.map((hertz) => missOf(modelAt(positions, hertz), capsuleGains(capsules, hertz), published));
}

function amplitudes({ audio, positions }) {
  const powers = new Float64Array(positions.length);
  for (let at = 0; at < audio.length; at++) powers[at % powers.length] += audio[at] ** 2;
  return powers.map(Math.sqrt);
}

async function* accuracy(quick, progress) {
  let seed = FIRST_SEED;
  for (const board of Object.keys(BOARDS)) {
    progress(board);
    const [own, equalised, untouched] = [[], [], []];
    const scenes = quick ? SCENES.slice(0, 1) : SCENES;
    for (const scene of scenes) {
      const take = roomTake(board, { ...scene, seed, seconds: 32, decay: createRandom(seed++).uniform(0.3, 0.6) });
      own.push(...missesOf((await updatesFor(take)).at(-1), take));
      equalised.push(...flatMisses(take, amplitudes(take)));
      untouched.push(...flatMisses(take, new Float64Array(take.positions.length).fill(1)));
    }
    const [bands, wrong] = [scenes.length * CHECKED_HZ.length, own.filter((miss) => miss.wrong).length];
    yield {
      what: board,
      result: `${both(own)} (${own.length} of ${bands} bands, ${wrong} wrong); equal powers ${both(equalised)}; no correction ${both(untouched)}`,
      target: `${LIMITS.degrees}°, ${LIMITS.db} dB, none wrong`,
      met: own.length === bands && wrong === 0 && rms(own, 'degrees') <= LIMITS.degrees && rms(own, 'db') <= LIMITS.db,
    };
  }
}

async function speed(folder, quick) {
  const { audio, positions, seconds } = roomTake('ring of 8', { seconds: 60, places: 8, seed: FIRST_SEED });
  const channels = positions.length;
  const fine = Float32Array.from({ length: UPSAMPLED * audio.length }, (_, at) => {
    const time = Math.floor(at / channels) / UPSAMPLED;
    const before = Math.floor(time) * channels + (at % channels);
    return audio[before] + (time % 1) * ((audio[before + channels] ?? 0) - audio[before]);
  });
  const format = { channels, sampleRate: UPSAMPLED * SOUND_RATE, encoding: 'pcm', bytesPerSample: 2 };
  const take = await writeWith(join(folder, 'take.wav'), (file) =>
    writeWav(file, format, fine.length / channels, [fine]),
  );
  const geometry = saveGeometry(join(folder, 'mics.csv'), positions);
  const runs = range(quick ? 1 : 5).map(() =>
    runOnOneCore(process.execPath, BIN, 'calibrate', take, '--geometry', geometry),
  );
  const times = seconds / median(runs.map((run) => run.seconds));
  return {
    what: '8 microphones in a room, 60 s of 48 kHz WAV, one core, start-up included',
    result: `${figure(times)}x real time`,
    target: 'At least 20x',
    met: times >= 20,
  };
}

export default async function* ({ folder, quick, progress }) {
  yield await speed(folder, quick);
  yield* accuracy(quick, progress);
}
