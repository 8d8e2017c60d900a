import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRandom, lineArray, spiralArray } from '../../simulators/index.js';
import { chooseFrameLength, chooseFrequencies, frameWarning } from '../../src/audio/bands.js';
import { Framer } from '../../src/audio/framer.js';
import { delayReach } from '../../src/recovery/delays/delay-search.js';
import { interleave, RATE } from '../support/audio.js';
import { largest } from '../support/band-estimates.js';

const OPTIONS = { channels: 3, sampleRate: RATE, frequencies: [1234.5, 2000, 3456], frameLength: 256 };

function noise(channels: number, length: number) {
  const random = createRandom(1);
  return interleave(channels, length, () => 0.1 * random.gaussian());
}

test('a tone between bins reads its amplitude, and the channel that hears it first leads', () => {
  const leads = [0, 100e-6, -50e-6];
  const audio = interleave(3, 256, (i, t) => 0.5 * Math.cos(2 * Math.PI * 1234.5 * (t / RATE + leads[i])));
  const [snapshot, other] = new Framer(OPTIONS).push(audio);
  const phase = (i: number) => Math.atan2(snapshot[2 * i + 1], snapshot[2 * i]);
  leads.forEach((lead, i) => {
    expect(Math.hypot(snapshot[2 * i], snapshot[2 * i + 1])).toBeCloseTo(0.5, 4);
    expect(Math.sin(phase(i) - phase(0))).toBeCloseTo(Math.sin(2 * Math.PI * 1234.5 * lead), 4);
  });
  expect(largest(other)).toBeLessThan(1e-3);
});

test('any sizes, pushed in any pieces, give the plain windowed transform', () => {
  const sizes = [
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 2, max: 17 }),
  ] as const;
  const property = fc.property(...sizes, fc.integer({ min: 1, max: 300 }), (channels, bands, hop, piece) => {
    const frequencies = [...OPTIONS.frequencies, 77, 5000, 7999].slice(0, bands);
    const audio = noise(channels, 90);
    const framer = new Framer({ ...OPTIONS, channels, frequencies, frameLength: 2 * hop });
    const made: number[][] = frequencies.map(() => []);
    for (let at = 0; at < audio.length; at += piece) {
      for (const [band, samples] of framer.push(audio.subarray(at, at + piece)).entries()) made[band].push(...samples);
    }
    frequencies.forEach((frequency, band) => {
      expect(made[band].length).toBe(2 * channels * (Math.floor(90 / hop) - 1));
      const errors = made[band].map((value, at) => {
        const [channel, frame] = [(at >> 1) % channels, Math.floor(at / (2 * channels))];
        let expected = 0;
        for (let t = 0; t < 2 * hop; t++) {
          const window = (2 * Math.sin((Math.PI * (t + 0.5)) / (2 * hop)) ** 2) / hop;
          const angle = (-2 * Math.PI * frequency * (t + 0.5 - hop)) / RATE;
          expected +=
            window * audio[(frame * hop + t) * channels + channel] * (at % 2 ? Math.sin(angle) : Math.cos(angle));
        }
        return value - expected;
      });
      expect(largest(errors)).toBeLessThan(1e-6);
    });
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
});

test.each([-1, 0.9995, Number.NaN, Infinity])(
  'a sample of %d costs its own channel two snapshots, and no more',
  (bad) => {
    const audio = noise(3, 1280);
    const clean = new Framer(OPTIONS).push(audio);
    const spoilt = new Framer({ ...OPTIONS, clipLevel: 0.999 }).push(audio.with(3 * 600 + 1, bad));
    const isLost = (at: number) => (at >> 1) % 3 === 1 && [3, 4].includes(Math.floor(at / 6));
    expect(spoilt).toEqual(clean.map((band) => band.map((value, at) => (isLost(at) ? Number.NaN : value))));
  },
);

test('float audio beyond full scale has not clipped', () => {
  const [band] = new Framer({ ...OPTIONS, clipLevel: 0.999 }).push(noise(3, 256).with(400, 7));
  expect(band.every(Number.isFinite)).toBe(true);
});

test('the noise of successive snapshots is nearly independent', () => {
  const [band] = new Framer({ ...OPTIONS, channels: 1, frameLength: 64 }).push(noise(1, 100_000));
  let [re, im, power] = [0, 0, 0];
  for (let at = 2; at < band.length; at += 2) {
    re += band[at] * band[at - 2] + band[at + 1] * band[at - 1];
    im += band[at + 1] * band[at - 2] - band[at] * band[at - 1];
    power += band[at] ** 2 + band[at + 1] ** 2;
  }
  expect((re ** 2 + im ** 2) / power ** 2).toBeLessThan(0.05);
});

test.each([
  [{ frequencies: [8000] }, /8000 Hz, the Nyquist frequency.*Remove it/],
  [{ frameLength: 255 }, /even number/],
  [{ frameLength: 2 ** 30 }, /even number/],
  [{ channels: 0 }, /0 channels/],
  [{ sampleRate: Number.NaN }, /NaN Hz/],
])('%o is refused', (change, message) => {
  expect(() => new Framer({ ...OPTIONS, ...change })).toThrow(message);
});

test.each([
  ['a short line', lineArray(8, 0.04), 343, 16_000, 0.04],
  ['a telephone rate', lineArray(16, 0.02), 343, 8000, 0.02],
  ['a wide spiral', spiralArray(64, 0.75), 343, 48_000, 0.14],
  ['a tiny array', lineArray(4, 0.005), 343, 48_000, 0.005],
  ['hydrophones', lineArray(12, 2), 1500, 96_000, 2],
])('automatic bands suit %s', (_, positions, speed, sampleRate, spacing) => {
  const array = { positions, speed, sampleRate };
  const frequencies = chooseFrequencies(array);
  const [low, high] = [frequencies[0], frequencies[7]];
  expect(frequencies).toEqual([...new Set(frequencies)].sort((a, b) => a - b));
  expect(high).toBeLessThan(Math.min(0.45 * sampleRate, speed / (2 * spacing)));
  expect(high / low).toBeGreaterThan(1.99);

  // No delay within reach looks like none, with either polarity: some band is always 30 degrees out.
  let likeness = 0;
  for (let seconds = 0.5 / high; seconds < delayReach(frequencies); seconds += 0.02 / high) {
    const cosines = frequencies.map((frequency) => Math.cos(2 * Math.PI * frequency * seconds));
    likeness = Math.max(likeness, Math.min(...cosines), -Math.max(...cosines));
  }
  expect(likeness).toBeLessThan(Math.cos(Math.PI / 6));

  const transit =
    Math.hypot(...positions[0].map((value, axis) => value - positions[positions.length - 1][axis])) / speed;
  expect(chooseFrameLength(array, frequencies) / sampleRate).toBeGreaterThan(10 * transit);
});

test('delays that are long against the frame get a warning, unless they are unknown', () => {
  const response = (delaySeconds, delaySigmaSeconds = 1e-6) => ({
    delaySeconds,
    delaySigmaSeconds,
    polarity: 1,
    levelDb: 0,
  });
  expect(frameWarning([response(-1e-3), response(2e-3)], 0.032)).toMatch(/3.0 ms apart.*frameMs: 120/);
  expect(frameWarning([response(0), response(1e-3), response(9e-3, 0.01)], 0.032)).toBeUndefined();
  expect(frameWarning([], 0.032)).toBeUndefined();
});
