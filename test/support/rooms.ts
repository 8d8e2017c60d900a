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
import { responseGains } from '../../src/calibration/array/response-curve.js';
import { cholesky, solveCholesky } from '../../src/linalg/cholesky.js';
import { conjugate, fromPolar, inner, over, times } from '../../src/linalg/complex.js';
import { dot } from '../../src/linalg/real.js';
import { mean, range, sum } from '../../src/linalg/statistics.js';
import { symmetricEigen } from '../../src/linalg/symmetric-eigen.js';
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
const TETRAHEDRON = [
  [1, 1, 1],
  [1, -1, -1],
  [-1, 1, -1],
  [-1, -1, 1],
].map((corner) => corner.map((x) => 0.0085 * x));
/** Where superdirective beams are formed. */
export const SMALL_BOARDS = {
  pair: lineArray(2, 0.02),
  'ring of 3': ringArray(3, 0.035),
  'ring of 4': BOARDS['ring of 4'],
  tetrahedron: TETRAHEDRON,
  'ring of 6': BOARDS['ring of 6'],
};
const BEAM_HZ = [150, 200, 300, 450, 700, 1000];
export const CHECKED_HZ = [300, 600, 1200, 2400, 4000];
const BATCH = 256;

export function roomTake(
  board: keyof typeof BOARDS,
  { seed = 1, corners = undefined, ...options } = {} as Record<string, never>,
) {
  const positions = BOARDS[board] ?? SMALL_BOARDS[board];
  const capsules = randomCapsules(createRandom(seed), positions.length, corners);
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

/** Decibels by which a superdirective beam rejects a diffuse field, in its worst direction, if the gains `left` remain. */
export function directivityDb(positions, left) {
  const count = positions.length;
  const index = (azimuth, hertz) => {
    const wavenumber = (2 * Math.PI * hertz) / SPEED;
    const room = Float64Array.from({ length: count * count }, (_, at) => {
      const angle =
        wavenumber * Math.hypot(...positions[at % count].map((x, k) => x - positions[Math.floor(at / count)][k]));
      return angle === 0 ? 1 : Math.sin(angle) / angle;
    });
    const wave = fromPolar(
      Float64Array.from(positions, ([x, y]) => wavenumber * (x * Math.cos(azimuth) + y * Math.sin(azimuth))),
    );
    const factor = cholesky(
      room.map((value, at) => value + (at % (count + 1) === 0 ? 1e-3 : 0)),
      count,
    );
    const weights = times(
      { re: solveCholesky(factor, wave.re), im: solveCholesky(factor, wave.im) },
      conjugate(left(hertz)),
    );
    const noise = sum(
      room.map((value, at) => {
        const [i, j] = [at % count, Math.floor(at / count)];
        return value * (weights.re[i] * weights.re[j] + weights.im[i] * weights.im[j]);
      }),
    );
    return 10 * Math.log10(Math.hypot(...inner(weights, wave)) ** 2 / noise);
  };
  const azimuths = positions.some(([, y]) => Math.abs(y) > 1e-9)
    ? range(8).map((k) => (k * Math.PI) / 4)
    : [0, Math.PI];
  return Math.min(...azimuths.map((azimuth) => mean(BEAM_HZ.map((hertz) => index(azimuth, hertz)))));
}

/** What is left of a take's capsules once the published responses are divided out. */
export const leftBy =
  ({ responses }, { capsules }) =>
  (hertz) =>
    over(capsuleGains(capsules, hertz), responseGains(responses, hertz));

/** How far surveyed positions are from the true ones, rms, after the best turn, mirror and scale; and their size over the true one. */
export function layoutMiss(found, truth) {
  const [a, b] = [found, truth].map((points) =>
    range(3).map((axis) =>
      Float64Array.from(points, (point) => point[axis] - mean(points.map((other) => other[axis]))),
    ),
  );
  const cross = a.map((column) => Float64Array.from(b, (other) => dot(column, other)));
  const match = sum(
    symmetricEigen(3, (i, j) => dot(cross[i], cross[j])).map(({ value }) => Math.sqrt(Math.max(0, value))),
  );
  const [own, theirs] = [a, b].map((columns) => sum(columns.map((column) => dot(column, column))));
  return { millimetres: 1000 * Math.sqrt(Math.max(0, theirs - match ** 2 / own) / truth.length), size: own / match };
}
