import { expect, it } from 'vitest';
import {
  createRandom,
  FREQUENCY,
  gridArray,
  lineArray,
  ringArray,
  SPEED,
  spiralArray,
} from '../../simulators/index.js';
import { nominalPeaks } from '../../src/calibration/pointing/nominal.js';
import { likelihoodOf } from '../../src/calibration/pointing/peaks.js';
import { Posterior } from '../../src/calibration/pointing/posterior.js';
import { ShiftSpace } from '../../src/calibration/pointing/space.js';
import { fromPolar } from '../../src/linalg/complex.js';
import { mean, range, tabulate } from '../../src/linalg/statistics.js';

const spaceOf = (positions) => ShiftSpace.of({ type: 'far-field', positions, speed: SPEED, frequencyHz: FREQUENCY });
const solid = spiralArray(12).map(([x, y], i) => [x, y, 0.1 * Math.sin(i)]);
const posteriorOf = (space, peaks) =>
  new Posterior(space, likelihoodOf(space, peaks), Math.sqrt(peaks[0].variance[0]) / 2, space.origin);

it.each([
  ['line', lineArray(8, 0.02)],
  ['plane', spiralArray(12)],
  ['volume', solid],
])('finds the place and the width of any Gaussian, for a %s', (name, positions) => {
  const [space, random] = [spaceOf(positions), createRandom(name)];
  for (const sigma of [0.3, 0.03, 0.003, 0.0003]) {
    const centre = space.origin.map(() => random.uniform(-1.5, 1.5));
    const posterior = posteriorOf(space, [{ centre, variance: centre.map(() => sigma ** 2), nats: 60 }]);
    expect(space.distance(posterior.median(), centre) / sigma).toBeLessThan(0.3);
    const width = posterior.about(centre).bar / (sigma * Math.sqrt(space.dimensions));
    expect([width > 0.9, width < 1.3]).toEqual([true, true]);
  }
});

it('takes the heavier of two peaks, and has the other within three bars', () => {
  const space = spaceOf(spiralArray(12));
  const peak = (x, nats) => ({ centre: Float64Array.of(x, 0), variance: Float64Array.of(1e-4, 1e-4), nats });
  const posterior = posteriorOf(space, [peak(0.4, 60), peak(-0.5, 57)]);
  expect(posterior.median()[0]).toBeCloseTo(0.4, 2);
  expect(3 * posterior.about(posterior.median()).bar).toBeCloseTo(0.9, 1);
});

it('knows the aliases of a line, a grid and a hexagon, and that a spiral has none', () => {
  const shortest = (positions) => Math.min(...spaceOf(positions).aliases.map((alias) => Math.hypot(...alias)));
  const half = SPEED / FREQUENCY / 2;
  expect(shortest(lineArray(8, half))).toBeCloseTo(2, 6);
  expect(shortest(gridArray(3, 3, 0.8 * half))).toBeCloseTo(2.5, 6);
  expect(shortest(ringArray(6, half))).toBeCloseTo(4 / Math.sqrt(3), 6);
  expect(shortest(spiralArray(16))).toBe(Infinity);
});

it.each([0.05, 0.3])('learns from phases that scatter by %f how well the nominal gains fix the ramp', (spread) => {
  const space = spaceOf(spiralArray(16));
  const scores = range(40).map((seed) => {
    const random = createRandom(seed);
    const phases = tabulate(16, (i) => spread * random.gaussian() + (i === 3 && seed % 2 ? Math.PI : 0));
    const posterior = posteriorOf(space, nominalPeaks(space, fromPolar(phases), 0));
    const best = posterior.median();
    return (Math.hypot(...best) / posterior.about(best).bar) ** 2;
  });
  expect([mean(scores) > 0.4, mean(scores) < 1.3]).toEqual([true, true]);
});
