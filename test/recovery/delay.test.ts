import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { DEGREE, wrap } from '../../src/linalg/angles.js';
import { polarityOf } from '../../src/recovery/delays/delay.js';
import { delayReach, searchDelay } from '../../src/recovery/delays/delay-search.js';
import { UNEVEN } from '../support/band-estimates.js';

function samples(seconds: number, intercept = 0, frequencies = UNEVEN, noise = () => 0, sigma = DEGREE) {
  return frequencies.map((frequencyHz) => ({
    frequencyHz,
    phase: wrap(intercept - 2 * Math.PI * frequencyHz * seconds + noise()),
    variance: sigma ** 2,
  }));
}

test('any delay within reach is found, with its polarity', () => {
  expect(delayReach(UNEVEN)).toBeGreaterThan(0.016);
  const property = fc.property(fc.integer({ min: -16_000, max: 16_000 }), fc.boolean(), (microseconds, reversed) => {
    const fit = searchDelay(samples(microseconds / 1e6, reversed ? Math.PI : 0));
    expect(fit.seconds * 1e6).toBeCloseTo(microseconds, 1);
    expect(polarityOf(fit)).toBe(reversed ? -1 : 1);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('95% error bars cover about 95%', () => {
  const random = createRandom(2);
  const covered = Array.from({ length: 400 }, () => {
    const seconds = random.uniform(-2e-3, 2e-3);
    const fit = searchDelay(samples(seconds, 0, UNEVEN, () => 4 * DEGREE * random.gaussian(), 4 * DEGREE));
    return Math.abs(fit.seconds - seconds) < 1.96 * Math.hypot(fit.sigmaSeconds, fit.rivalSeconds);
  });
  expect(covered.filter(Boolean).length / 400).toBeGreaterThan(0.9);
  expect(covered.filter(Boolean).length / 400).toBeLessThan(0.995);
});

test('a band with wide error bars has little say', () => {
  const all = samples(300e-6);
  all[7] = { ...all[7], phase: all[7].phase + 1, variance: 1 };
  expect(searchDelay(all).seconds * 1e6).toBeCloseTo(300, 0);
});

test('evenly spaced bands give the shortest of the delays that look alike', () => {
  const even = [2000, 2500, 3000, 3500, 4000];
  expect(delayReach(even)).toBeCloseTo(1e-3, 9);
  expect(searchDelay(samples(2.3e-3, 0, even)).seconds * 1e6).toBeCloseTo(300, 1);
});

test('a phase that is the same in every band is not taken for a delay', () => {
  for (const degrees of [30, 90, -120]) {
    const fit = searchDelay(samples(400e-6, degrees * DEGREE));
    expect(fit.seconds * 1e6).toBeCloseTo(400, 0);
    expect(wrap(fit.intercept) / DEGREE).toBeCloseTo(degrees, 0);
  }
});

test('a cable delay is found from radio channels that span 1% of their carrier', () => {
  const channels = [0, 3, 7, 12, 16].map((megahertz) => (1570 + megahertz) * 1e6);
  const fit = searchDelay(samples(40e-9, 1, channels));
  expect(Math.abs(fit.seconds - 40e-9)).toBeLessThan(0.5e-9);
});

test('where wraps cannot be counted, the error bar says so', () => {
  const fit = searchDelay(samples(2.1e-3, 0, [3000, 3100], () => 0, 10 * DEGREE));
  expect(fit.rivalSeconds).toBeGreaterThan(10 * fit.sigmaSeconds);
});
