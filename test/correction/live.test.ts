import { describe, expect, test } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { responseGains } from '../../src/calibration/array/response-curve.js';
import { designAudio, LiveAudioFilter } from '../../src/correction/live/audio.js';
import { createDesigner } from '../../src/correction/live/design.js';
import { LiveRadioCorrector } from '../../src/correction/live/radio.js';
import { channelOf, interleave, mismatchDb, RATE } from '../support/audio.js';
import { sampleUpdate } from '../support/updates.js';

const response = (delaySeconds, levelDb = 0, polarity = 1) => ({
  delaySeconds,
  delaySigmaSeconds: 0,
  levelDb,
  polarity,
});
const RESPONSES = [response(0), response(0.0123456, 6), response(-0.00007, -3, -1)];
const correctionOf = (responses, rate = RATE) => designAudio((hertz) => responseGains(responses, hertz), rate);
const tone = (hertz, seconds) => 0.2 * Math.sin(2 * Math.PI * hertz * seconds);

/** Pushes pieces of random sizes. `before` is told how far the input has come. */
function through(corrector, samples, width, before = (_: number) => {}) {
  const random = createRandom(1);
  const blocks = [];
  for (let at = 0; at < samples.length; ) {
    before(at / width);
    const piece = samples.subarray(at, at + width * Math.ceil(random.uniform(0, 700)));
    for (const block of corrector.push(piece)) blocks.push(block.slice());
    at += piece.length;
  }
  return Float32Array.from([...blocks, ...corrector.flush()].flatMap((block) => [...block]));
}

describe('live audio', () => {
  test('passes unchanged without gains', () => {
    const audio = interleave(3, 5001, (channel, t) => (t === 77 ? Number.NaN : tone(300 + channel, t / RATE)));
    expect(through(new LiveAudioFilter(3, RATE), audio, 3)).toEqual(audio);
  });

  test('loses each delay, level and polarity, with no shift, and keeps a missing sample missing', () => {
    const sound = (seconds) => tone(310, seconds) + tone(5130, seconds);
    const heard = interleave(3, RATE, (channel, t) => {
      const { delaySeconds, levelDb, polarity } = RESPONSES[channel];
      return t === RATE - 1 ? Number.NaN : polarity * 10 ** (levelDb / 20) * sound(t / RATE - delaySeconds);
    });
    const corrected = through(new LiveAudioFilter(3, RATE, correctionOf(RESPONSES)), heard, 3);
    expect(corrected.length).toBe(heard.length);
    expect([...corrected.slice(-4)].map(Number.isNaN)).toEqual([false, true, true, true]);
    const ideal = interleave(1, RATE, (_, t) => sound(t / RATE)).subarray(1000, -1000);
    for (const channel of [0, 1, 2])
      expect(mismatchDb(channelOf(corrected, 3, channel).subarray(1000), ideal)).toBeLessThan(-70);
  });

  test('changes gains without a click', () => {
    const audio = interleave(3, RATE, (_, t) => tone(200, t / RATE));
    const [filter, correction] = [new LiveAudioFilter(3, RATE), correctionOf(RESPONSES)];
    const changed = through(filter, audio, 3, (at) => filter.use(at > 5000 && at < 11_000 ? correction : undefined));
    const reversed = channelOf(changed, 3, 2);
    // A step shows in the second difference, which for a tone is (2 pi f / rate)^2 of its amplitude.
    const bends = reversed.subarray(2).map((value, t) => Math.abs(value - 2 * reversed[t + 1] + reversed[t]));
    expect(Math.max(...bends)).toBeLessThan(1.1 * 0.2 * 10 ** (3 / 20) * ((2 * Math.PI * 200) / RATE) ** 2);
    expect(reversed[8020] / audio[3 * 8020]).toBeLessThan(-1.3);
    expect(changed.subarray(-3000)).toEqual(audio.subarray(-3000));
  });

  test.each([2000, 8000, 16_000, 22_050, 44_100, 48_000, 192_000])('at %i Hz holds back at most 80 ms', (rate) => {
    const filter = new LiveAudioFilter(1, rate);
    let [held, most] = [0, 0];
    for (let t = 0; t < rate / 4; t++) {
      most = Math.max(most, ++held);
      for (const block of filter.push(new Float32Array(1))) held -= block.length;
    }
    expect(most / rate).toBeLessThanOrEqual(0.08);
  });
});

describe('the correction for an update', () => {
  const AUDIO = { sampleRate: RATE, complex: false };
  const curve = { frequenciesHz: [1], levelDb: [0], phaseDeg: [0], levelSigmaDb: [0], phaseSigmaDeg: [0] };

  test('is none until the gains can be trusted at every frequency', () => {
    const design = createDesigner(AUDIO, () => {});
    const [locked] = sampleUpdate().bands;
    const bands = [locked, { ...locked, frequencyHz: 3000, state: 'acquiring' }];
    expect(design(sampleUpdate({}, { state: 'acquiring' }))).toBeUndefined();
    expect(design(sampleUpdate({ bands }))).toBeUndefined();
    const responses = [0, 0].map((delay) => ({ ...response(delay), curve }));
    expect(design(sampleUpdate({ bands, responses })).spectra).toHaveLength(2);
  });

  test('is none for a delay that the filter cannot hold, which is said once', () => {
    const warnings = [];
    const design = createDesigner(AUDIO, (text) => warnings.push(text));
    const update = sampleUpdate({ responses: [0.05, 0].map((delay) => ({ ...response(delay), curve })) });
    expect([design(update), design(update)]).toEqual([undefined, undefined]);
    expect(warnings.filter((text) => /over 32 ms early or late/.test(text))).toHaveLength(1);
  });
});

describe('live complex samples', () => {
  const gains = { re: Float64Array.of(1, 0, 2), im: Float64Array.of(0, 1, 0) };
  const lags = [0, 900, -3];
  const ramp = interleave(6, 50_000, (column, t) => [t, 0, 0, t - 900, 2 * (t + 3), 0][column]);

  test('are divided and lined up, and none is dropped or added', () => {
    const corrected = through(new LiveRadioCorrector(3, { gains, lags }), ramp, 6);
    expect(corrected.length).toBe(ramp.length);
    const expected = interleave(6, 49_000, (column, t) => (column % 2 ? 0 : t));
    expect(mismatchDb(corrected.subarray(18), expected.subarray(18))).toBe(-Infinity);
  });

  test('pass unchanged until there are gains, and then fade to them', () => {
    const [corrector, correction] = [new LiveRadioCorrector(3), { gains, lags }];
    const corrected = through(corrector, ramp, 6, (at) => at > 40_000 && corrector.use(correction));
    expect(corrected.length).toBe(ramp.length);
    expect(mismatchDb(corrected, ramp.subarray(0, 6 * 40_000))).toBe(-Infinity);
    const third = channelOf(corrected, 6, 4).subarray(0, 49_000);
    expect(third.at(-1)).toBe(48_999);
    expect(third.subarray(1).every((value, t) => Math.abs(value - third[t]) < 100)).toBe(true);
  });
});
