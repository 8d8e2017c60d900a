import { expect, test } from 'vitest';
import { createRandom } from '../../simulators/index.js';
import { screenReadings } from '../../src/calibration/evidence/readings.js';
import { sumTails } from '../../src/kernels/fit.js';
import { planesOf, vectorAt } from '../../src/kernels/planes.js';
import { fromPolar, scaled, times } from '../../src/linalg/complex.js';
import { range, tabulate } from '../../src/linalg/statistics.js';

const [SENSORS, COUNT] = [10, 16];

function readingsOf(seed) {
  const random = createRandom(seed);
  const samples = Float32Array.from({ length: 2 * SENSORS * COUNT }, () => random.gaussian());
  return screenReadings(samples, SENSORS).snapshots;
}

test("a tail shows a sensor's change of gain, and ignores one bad or absent reading", () => {
  const waves = readingsOf(3);
  const gains = fromPolar(tabulate(SENSORS, (i) => i));
  const change = tabulate(SENSORS, (i) => (i === 9 ? 1.5 : 1));
  const heard = range(COUNT).map((t) => scaled(times(gains, vectorAt(waves, t)), change));
  heard[COUNT - 2].re[4] = 1000;
  heard[COUNT - 3].re[5] = heard[COUNT - 3].im[5] = 0;
  const tails = sumTails(planesOf(heard, SENSORS), waves, gains, 11);
  expect(tails).toHaveLength(4);
  for (const [i, value] of tails[3].changes.entries()) expect(value).toBeCloseTo((change[i] - 1) ** 2, 5);
});
