import { expect, test } from 'vitest';
import { planeWaveScene, simulateArray, spiralArray } from '../../simulators/index.js';
import { calibrateRecording } from '../../src/pipeline/calibrate-recording.js';

const scene = planeWaveScene({ positions: spiralArray(16), frequencies: [2000, 2400] });
const array = {
  id: 'roof',
  sensorIds: [...Array(16).keys()].map(String),
  bands: scene.models.map((model) => ({ model })),
  batch: { size: 100, maxWaitMs: 1 },
};

function* recording(lengths, onRead = () => {}) {
  const simulated = simulateArray({ scene, seed: 1, gains: { degrees: 60 } });
  for (const length of lengths) {
    onRead();
    yield simulated.next(length).map(({ samples }) => samples);
  }
}

async function updatesOf(blocks) {
  const updates = [];
  for await (const update of calibrateRecording(array, blocks)) updates.push(update);
  return updates;
}

test('gives one update for each round, the last partial one included, however the recording is cut', async () => {
  const updates = await updatesOf(recording([250]));
  expect(
    updates.map(({ revision, timeUnixNano, bands }) => [
      revision,
      timeUnixNano,
      ...bands.map((band) => band.lastSequence),
    ]),
  ).toEqual([
    [1n, 0n, 99n, 99n],
    [2n, 0n, 199n, 199n],
    [3n, 0n, 249n, 249n],
  ]);
  expect(await updatesOf(recording([1, 0, 120, 129]))).toEqual(updates);
});

test('reads no further than its updates have been taken', async () => {
  let reads = 0;
  await calibrateRecording(
    array,
    recording([50, 50, 50, 50], () => reads++),
  ).next();
  expect(reads).toBe(2);
});

test('refuses blocks that do not fit the array', async () => {
  await expect(updatesOf([[new Float32Array(32)]])).rejects.toThrow(/the array has 2/);
  await expect(updatesOf([[new Float32Array(33), new Float32Array(32)]])).rejects.toThrow(/not whole snapshots/);
});
