import {
  capsuleGains,
  createRandom,
  gridArray,
  lineArray,
  missOf,
  randomCapsules,
  recordRoom,
  ringArray,
  SOUND_RATE,
  SPEED,
} from '../../simulators/index.js';
import { calibrateRecording } from '../../src/pipeline/calibrate-recording.js';
import { SoundFront } from '../../src/pipeline/sound-front.js';

export const BOARDS = {
  'ring of 4': ringArray(4, 0.05),
  'line of 4': lineArray(4, 0.04),
  'ring of 6': ringArray(6, 0.048),
  'ring of 8': ringArray(8, 0.078),
  'line of 8': lineArray(8, 0.04),
  '4 x 4': gridArray(4, 4, 0.042),
};
export const CHECKED_HZ = [300, 600, 1200, 2400, 4000];
const BATCH = 256;

export function roomTake(board: keyof typeof BOARDS, { seed = 1, ...options } = {} as Record<string, never>) {
  const positions = BOARDS[board];
  const capsules = randomCapsules(createRandom(seed), positions.length);
  const take = { positions, capsules, seconds: 12, decay: 0.4, places: 3, seed, ...options };
  return { ...take, audio: recordRoom(take) };
}

export const modelAt = (positions, frequencyHz) =>
  ({ type: 'far-field', positions, speed: SPEED, frequencyHz }) as const;

/** Every update that the pipeline gives for the audio; without `spectrum`, as for nodes that send only snapshots. */
export async function updatesFor({ positions, audio }, { frequencies = CHECKED_HZ, spectrum = true } = {}) {
  const front = new SoundFront(
    { positions, speed: SPEED, sampleRate: SOUND_RATE, frequencies, frameLength: 512 },
    spectrum,
  );
  const bands = frequencies.map((hertz) => ({ model: modelAt(positions, hertz) }));
  const array = {
    id: 'board',
    sensorIds: positions.map((_, i) => `${i}`),
    bands,
    batch: { size: BATCH, maxWaitMs: 1000 },
  };
  const updates = [];
  for await (const update of calibrateRecording(array, front.push(audio, BATCH), spectrum ? front : undefined))
    updates.push(update);
  return updates;
}

/** Of the bands that have gains. */
export function missesOf({ bands }, { positions, capsules }) {
  return bands
    .filter(({ state }) => state !== 'acquiring')
    .map(({ frequencyHz, sensors, pointingSigmaDeg }) => {
      const column = (key) => Float64Array.from(sensors, (sensor) => sensor[key]);
      return missOf(modelAt(positions, frequencyHz), capsuleGains(capsules, frequencyHz), {
        gains: { re: column('re'), im: column('im') },
        health: sensors.map(({ health }) => health),
        phaseSigmaDeg: column('phaseSigmaDeg'),
        amplitudeSigmaDb: column('amplitudeSigmaDb'),
        pointingSigmaDeg,
      });
    });
}
