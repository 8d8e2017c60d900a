import { expect, it } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { vectorAt } from '../../src/kernels/planes.js';
import { createFrameTransform, crossSpectra } from '../../src/kernels/spectrum.js';
import { range, sum } from '../../src/linalg/statistics.js';

const [LENGTH, FIRST, BINS] = [64, 4, 22];
const frameOf = (channels: number) => Float32Array.from({ length: channels * LENGTH }, createRandom(channels).gaussian);

it.each([3, 4, 7, 8, 13])('gives the windowed Fourier sums of %i channels', (channels) => {
  const frame = frameOf(channels);
  const { spectra, peaks } = createFrameTransform(channels, LENGTH, FIRST, BINS)(frame);
  for (const i of range(channels)) {
    const samples = frame.filter((_, at) => at % channels === i);
    const windowed = Array.from(samples, (sample, t) => sample * Math.sin((Math.PI * (t + 0.5)) / LENGTH) ** 2);
    const { re, im } = vectorAt(spectra, i);
    expect(peaks[i]).toBe(Math.max(...samples.map(Math.abs)));
    for (const k of range(BINS)) {
      const against = (wave) =>
        sum(windowed.map((value, t) => value * wave((-2 * Math.PI * (FIRST + k) * t) / LENGTH)));
      expect(Math.hypot(re[k] - against(Math.cos), im[k] - against(Math.sin))).toBeLessThan(1e-4);
    }
  }
});

it('keeps a sample that is not a number out of the other channels', () => {
  const transform = createFrameTransform(8, LENGTH, FIRST, BINS);
  const [clean, spoilt] = [frameOf(8), frameOf(8).with(8 * 30 + 1, Number.NaN)].map(transform);
  expect(spoilt.peaks[1]).toBe(Infinity);
  for (const k of range(BINS))
    expect(vectorAt(spoilt.spectra, 5).re[k]).toBeCloseTo(vectorAt(clean.spectra, 5).re[k], 4);
});

it('sums weighted cross spectra over frames', () => {
  const { spectra } = createFrameTransform(3, LENGTH, FIRST, BINS)(frameOf(3));
  const frames = [1, 2].map((scale) => ({
    spectra,
    factors: Float64Array.from(range(BINS), (k) => (scale * k) / BINS),
  }));
  const { re, im } = vectorAt(crossSpectra(frames, Int16Array.of(1, 1, 0, 2), BINS), 1);
  const [a, b] = [vectorAt(spectra, 0), vectorAt(spectra, 2)];
  for (const k of range(BINS)) {
    expect(re[k]).toBeCloseTo(((3 * k) / BINS) * (a.re[k] * b.re[k] + a.im[k] * b.im[k]), 3);
    expect(im[k]).toBeCloseTo(((3 * k) / BINS) * (a.im[k] * b.re[k] - a.re[k] * b.im[k]), 3);
  }
});
