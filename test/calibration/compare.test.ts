import { expect, test } from 'vitest';
import { compare } from '../../src/calibration/fusion/compare.js';
import { Gauge } from '../../src/calibration/gauge/gauge.js';
import { DEGREE } from '../../src/linalg/angles.js';
import { fromPolar } from '../../src/linalg/complex.js';

const SENSORS = 8;
const around = (part) => Float64Array.from({ length: SENSORS }, (_, i) => part((2 * Math.PI * i) / SENSORS));
const ring = new Gauge(SENSORS, [around(Math.cos), around(Math.sin)]);

/** Moves in degrees, of gains that were and are known to 5.5 degrees. */
function moved(degrees) {
  const variance = new Float64Array(SENSORS).fill((5.5 * DEGREE) ** 2);
  const at = (phases) => ({ gains: fromPolar(phases), amplitudeVariance: variance, phaseVariance: variance });
  const measured = at(Float64Array.from(degrees, (value) => value * DEGREE));
  return compare({ ...measured, gauge: ring, health: Array(SENSORS).fill('ok') }, at(new Float64Array(SENSORS)));
}

test('wide misses all round a small ring are not two steps and a ramp', () => {
  const { stepped, phase } = moved([48, -4, 8, 11, -29, 31, -1, 14]);
  expect(stepped).not.toContain(true);
  const [x, y] = ring.fit(phase, new Float64Array(SENSORS).fill(1));
  expect(Math.hypot(x, y)).toBeLessThan(1e-6);
});

test.each([
  [[120, -4, 3, 6, -2, 5, -1, -4], [0]],
  [
    [120, -4, 3, 6, -100, 5, -1, -4],
    [0, 4],
  ],
])('clear steps on it are found, and move no other sensor: %j', (degrees, sensors) => {
  const { stepped, phase } = moved(degrees);
  expect(stepped.flatMap((step, i) => (step ? [i] : []))).toEqual(sensors);
  for (const [i, move] of phase.entries()) expect(Math.abs(move / DEGREE - degrees[i])).toBeLessThan(8);
});
