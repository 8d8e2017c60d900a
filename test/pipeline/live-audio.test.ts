import { expect, test } from 'vitest';
import { createRandom, lineArray } from '../../simulators/index.js';
import { Framer } from '../../src/audio/framer.js';
import { LiveAudio } from '../../src/pipeline/fronts/live-audio.js';
import { interleave, RATE } from '../support/audio.js';

const [CHANNELS, HOP, LENGTH] = [3, 32, 6400];
const setup = { positions: lineArray(CHANNELS), speed: 343, sampleRate: RATE, frequencies: [2000], frameLength: 64 };
const random = createRandom(1);
const audio = interleave(CHANNELS, LENGTH, () => random.uniform(-0.5, 0.5));
const [whole] = new Framer({ ...setup, channels: CHANNELS }).push(audio);
const rowOf = (samples, row) => [...samples.subarray(2 * CHANNELS * row, 2 * CHANNELS * (row + 1))];

/** The numbers of the snapshots that these spans give, each of which must be the unbroken stream's. */
function snapshotsOf(spans, origin = 0n) {
  const front = new LiveAudio({ ...setup, complex: false, size: 50 });
  const batches = spans.flatMap(([from, to, run = 0]) => [
    ...front.push({ firstSample: origin + BigInt(from), samples: audio.subarray(CHANNELS * from, CHANNELS * to), run }),
  ]);
  return [...batches, ...front.flush()].map(({ firstSequence, bands: [samples] }) =>
    Array.from({ length: samples.length / (2 * CHANNELS) }, (_, row) => row).flatMap((row) => {
      const number = Number(firstSequence - origin / BigInt(HOP)) + row;
      if (rowOf(samples, row).every(Number.isNaN)) return [];
      expect(rowOf(samples, row)).toEqual(rowOf(whole, number));
      return number;
    }),
  );
}
const from = (first, end) => Array.from({ length: end - first }, (_, k) => first + k);

test('pieces of a stream give its snapshots in whole batches, at any count', () => {
  const spans = [7, 1000, 1001, LENGTH].map((to, k, ends) => [ends[k - 1] ?? 0, to]);
  expect(snapshotsOf(spans, 2n ** 63n)).toEqual([from(0, 50), from(50, 100), from(100, 150), from(150, 199)]);
});

test.each([
  ['a short gap', [1100, LENGTH], from(35, 199)],
  ['a long gap', [4001, LENGTH], from(126, 199)],
  ['a new run', [1000, LENGTH, 1], from(32, 199)],
  ['a count that starts again', [0, 320], from(0, 9)],
])('no frame spans %s, and the numbers stay true', (_, span, after) => {
  expect(snapshotsOf([[5, 1000], span]).flat()).toEqual([...from(1, 30), ...after]);
});
