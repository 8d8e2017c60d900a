import { describe, expect, test } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { AudioFilter, tapsFor } from '../../src/correction/audio-filter.js';
import { divideByGains } from '../../src/correction/divide.js';
import { createGainCurve, strayBands } from '../../src/correction/gain-curve.js';
import { InputError } from '../../src/errors.js';
import { fromPolar, onesVector } from '../../src/linalg/complex.js';
import { channelOf, interleave, mismatchDb, RATE } from '../support/audio.js';
import { largestChange, trueGains, UNEVEN } from '../support/band-estimates.js';

const HARDWARE = {
  positions: [],
  frequencies: UNEVEN,
  delays: [0, 2.345e-3, -0.71e-3, 0],
  reversed: [2],
  levelsDb: [0, -4, 3, 6],
};
const bandsOf = (hardware) => UNEVEN.map((frequencyHz) => ({ frequencyHz, gains: trueGains(hardware, frequencyHz) }));

describe('dividing', () => {
  const gains = { re: Float64Array.of(1, 0, 2), im: Float64Array.of(0, 2, 0) };

  test('takes the columns that a block names, and keeps NaN to itself', () => {
    const corrected = divideByGains([4, 2, 2, 6, Number.NaN, 0, -2, 4], gains, [2, 1]);
    expect([...corrected]).toEqual([2, 1, 3, -1, Number.NaN, Number.NaN, 2, 1]);
  });

  test('refuses a block that does not fit', () => {
    expect(() => divideByGains([1, 2, 3, 4], gains)).toThrow(InputError);
    expect(() => divideByGains([1, 2], gains, [3])).toThrow(/no sensor 3/);
  });
});

describe('the gain curve', () => {
  test('follows delays, polarities and fixed phases between and beyond the bands, given in any order', () => {
    const hardware = { ...HARDWARE, offsets: [0, 0, 0, Math.PI / 6] };
    const curve = createGainCurve(bandsOf(hardware).toReversed());
    for (const hertz of [0, 100, 1000, 2800, 7900]) {
      expect(largestChange(curve(hertz), trueGains(hardware, hertz))).toBeLessThan(1e-3);
    }
  });

  test('passes through any gains at all', () => {
    const random = createRandom(1);
    const draw = (low: number, high: number) => Float64Array.from({ length: 6 }, () => random.uniform(low, high));
    const bands = UNEVEN.map((frequencyHz) => ({ frequencyHz, gains: fromPolar(draw(-3, 3), draw(0.5, 2)) }));
    const curve = createGainCurve(bands);
    for (const { frequencyHz, gains } of bands) expect(largestChange(curve(frequencyHz), gains)).toBeLessThan(1e-9);
  });

  test('a band in a gauge of its own is told from the rest', () => {
    const bands = bandsOf(HARDWARE);
    expect(strayBands(bands)).toEqual([]);
    const stray = { ...bands[3], gains: trueGains({ ...HARDWARE, offsets: [-2, -1, 1, 2] }, UNEVEN[3]) };
    expect(strayBands(bands.with(3, stray))).toEqual([stray]);
  });

  test('joins levels in decibels, holds them outside, and skips a band in which a sensor was dead', () => {
    const band = (frequencyHz, level, health) => ({ frequencyHz, gains: { ...onesVector(1), re: [level] }, health });
    const curve = createGainCurve([band(1000, 1, ['ok']), band(2000, 1e-4, ['dead']), band(3000, 4, ['ok'])]);
    expect([10, 2000, 7000].map((hertz) => curve(hertz).re[0].toFixed(6))).toEqual([
      '1.000000',
      '2.000000',
      '4.000000',
    ]);
  });
});

describe('the audio filter', () => {
  const tones = [210, 1000, 2777, 5100, 7300];
  const sound = (seconds: number) =>
    Math.exp(-(((seconds - 0.2) / 0.04) ** 2)) *
    tones.reduce((sum, f) => sum + Math.sin(2 * Math.PI * f * seconds + f), 0);
  const run = (audio: Float32Array, piece: number, curve = createGainCurve(bandsOf(HARDWARE))) => {
    const filter = new AudioFilter(curve, RATE, tapsFor(UNEVEN, RATE));
    const blocks: Float32Array[] = [];
    for (let at = 0; at < audio.length; at += piece) blocks.push(...filter.push(audio.subarray(at, at + piece)));
    return Float32Array.from([...blocks, ...filter.flush()].flatMap((block) => [...block]));
  };

  test('undoes fractional delays, levels and polarity, whatever the size of the pieces', () => {
    const { delays, levelsDb } = HARDWARE;
    const heard = interleave(
      4,
      7001,
      (i, t) => (i === 2 ? -1 : 1) * 10 ** (levelsDb[i] / 20) * sound(t / RATE - delays[i]),
    );
    const corrected = run(heard, 999);
    expect(corrected.length).toBe(heard.length);
    for (let i = 0; i < 4; i++)
      expect(mismatchDb(channelOf(corrected, 4, i), channelOf(heard, 4, 0))).toBeLessThan(-60);
    expect(mismatchDb(run(heard, 1e6), corrected)).toBe(-Infinity);
  });

  test.each([1, 1023, 2048, 3072, 5000])('unit gains give back all %i samples, a NaN included', (length) => {
    const random = createRandom(length);
    const audio = interleave(2, length, () => random.gaussian()).with(length, Number.NaN);
    const corrected = run(audio, 700, () => onesVector(2));
    expect(corrected.length).toBe(audio.length);
    expect(corrected[length]).toBeNaN();
    expect(mismatchDb(corrected.with(length, 0), audio.with(length, 0))).toBeLessThan(-120);
  });
});
