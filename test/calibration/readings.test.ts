import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { screenReadings } from '../../src/calibration/evidence/readings.js';
import { vectorAt } from '../../src/kernels/planes.js';
import { range } from '../../src/linalg/statistics.js';

const COUNT = 61;
const noise = (seed: number, sensors: number, unit = 1) => {
  const random = createRandom(seed);
  return Float32Array.from({ length: 2 * COUNT * sensors }, () => unit * random.gaussian());
};
const lost = (readings, sensor: number) => range(COUNT).filter((t) => vectorAt(readings.snapshots, t).re[sensor] === 0);

it('keeps every good reading and masks exactly the bad ones, at any size and in any unit', () => {
  const bad = fc.constantFrom(Number.NaN, Number.POSITIVE_INFINITY, 1e6);
  const property = fc.property(
    fc.integer(),
    fc.integer({ min: 5, max: 35 }),
    fc.constantFrom(1e-30, 1, 1e30),
    bad,
    (seed, sensors, unit, value) => {
      const samples = noise(seed, sensors, unit);
      samples[2 * (7 * sensors + sensors - 1)] = value * unit;
      const readings = screenReadings(samples, sensors);
      for (const t of range(COUNT)) {
        const { re, im } = vectorAt(readings.snapshots, t);
        const expected = range(2 * sensors).map((k) =>
          t === 7 && k >> 1 === sensors - 1 ? 0 : samples[2 * t * sensors + k] * readings.scale,
        );
        expect(range(2 * sensors).map((k) => (k % 2 ? im : re)[k >> 1])).toEqual(expected);
      }
      for (const power of readings.power)
        expect(Math.abs(Math.log(power / (2 * (unit * readings.scale) ** 2)))).toBeLessThan(1);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 20 });
});

it('masks clipped readings and a stuck sensor, but not a one-bit one', () => {
  const samples = noise(1, 3).map(
    (value, at) => [Math.max(-1.5, Math.min(1.5, value)), 0.7, Math.sign(value)][(at >> 1) % 3],
  );
  const readings = screenReadings(samples, 3);
  expect(lost(readings, 0)).toEqual(
    range(COUNT).filter((t) => Math.max(Math.abs(samples[6 * t]), Math.abs(samples[6 * t + 1])) === 1.5),
  );
  expect([lost(readings, 1).length, readings.power[1], readings.delivered[1]]).toEqual([COUNT, 0, COUNT]);
  expect(lost(readings, 2)).toEqual([]);
});
