// Small boards in simulated rooms: what is left of the capsules' differences, beside two things a user could do instead.
import { join } from 'node:path';
import { capsuleGains, createRandom, hiss, missOf, SOUND_RATE } from '../simulators/index.js';
import { writeWav } from '../src/files/recordings/wav/writer.js';
import { onesVector, scaled } from '../src/linalg/complex.js';
import { mean, range } from '../src/linalg/statistics.js';
import { saveGeometry } from '../test/support/audio.js';
import {
  BOARDS,
  CHECKED_HZ,
  directivityDb,
  leftBy,
  missesOf,
  modelAt,
  roomTake,
  SMALL_BOARDS,
  updatesFor,
} from '../test/support/rooms.js';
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

async function* beams(quick, progress) {
  let seed = FIRST_SEED + 100;
  for (const [board, positions] of Object.entries(SMALL_BOARDS)) {
    progress(board);
    const rows = [];
    for (const scene of quick ? SCENES.slice(0, 1) : SCENES) {
      const take = roomTake(board, {
        ...scene,
        seed,
        corners: [20, 100],
        seconds: 32,
        decay: createRandom(seed++).uniform(0.3, 0.6),
      });
      const [last, sizes] = [(await updatesFor(take)).at(-1), amplitudes(take)];
      const own = (hertz) => capsuleGains(take.capsules, hertz);
      const equalised = (hertz) =>
        scaled(
          own(hertz),
          sizes.map((size) => 1 / size),
        );
      const corrected = last.responses.length > 0 ? leftBy(last, take) : own;
      rows.push(
        [() => onesVector(positions.length), own, equalised, corrected].map((left) => directivityDb(positions, left)),
      );
    }
    const [perfect, untouched, equal, corrected] = range(4).map((k) => mean(rows.map((row) => row[k])));
    const worst = Math.max(...rows.map((row) => row[0] - row[3]));
    yield {
      what: `${board}: a superdirective beam's directivity`,
      result: `perfect ${perfect.toFixed(1)} dB, uncorrected ${untouched.toFixed(1)}, equal powers ${equal.toFixed(1)}, corrected ${corrected.toFixed(1)}; at worst ${worst.toFixed(1)} lost`,
      target: 'Under 0.8 dB lost',
      met: worst < 0.8,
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
  yield* beams(quick, progress);
}
