import { expect, it } from 'vitest';
import { createRandom, lineArray, planeWaveScene } from '../../simulators/index.js';
import { pressureOnSphere } from '../../simulators/sphere.js';
import { CheckLog } from '../../src/calibration/checks/check.js';
import { SceneErrors } from '../../src/calibration/scene/errors.js';
import { Roughness } from '../../src/calibration/scene/roughness.js';
import { smoothError } from '../../src/calibration/scene/smooth.js';
import { fromPolar, onesVector } from '../../src/linalg/complex.js';
import { deviation, mean, range, tabulate } from '../../src/linalg/statistics.js';
import { createModel } from '../../src/models/model.js';
import { pursuitOf } from '../../src/recovery/batch/create.js';

const SENSORS = 24;
const along = tabulate(SENSORS, (i) => (2 * i) / (SENSORS - 1) - 1);
const ones = tabulate(SENSORS, () => 1);

function smoothPartOf(seed, tilt, most) {
  const random = createRandom(seed);
  const levels = along.map((x) => tilt * x + 0.05 * random.gaussian());
  const centre = mean(levels);
  return smoothError(
    [along],
    [ones],
    levels.map((level) => level - centre),
    ones,
    most,
  );
}

it("takes a tilt of level for the scene's, if the scene could have made it", () => {
  for (const seed of range(10)) {
    const found = smoothPartOf(seed, 0.5, 1);
    expect(found.nats).toBeGreaterThan(Math.log(1000));
    expect(deviation(found.mean.map((level, i) => level - 0.5 * along[i]))).toBeLessThan(0.08);
    expect(deviation(smoothPartOf(seed, 0.5, 1e-4).mean)).toBeLessThan(0.01);
  }
});

it('finds next to nothing smooth in independent gains', () => {
  expect(mean(range(50).map((seed) => deviation(smoothPartOf(seed, 0, 1).mean)))).toBeLessThan(0.003);
});

it('allows in the bars for errors of direction until the data rule them out, and then for what the data show', () => {
  const after = (estimate, sigma) => new Roughness(0.5, { estimate, sigma });
  expect(after(0, 1).likely).toBe(0);
  expect(after(0, 1).expected).toBeGreaterThan(0.01);
  expect(after(0, 1e-4).expected).toBeLessThan(1e-5);
  expect(after(0.02, 0.002).likely / 0.02).toBeCloseTo(1.2, 0);
});

it.each([true, false])('tells other evidence of near sources only from a fit that is not faint: %s', (isFaint) => {
  const model = createModel(planeWaveScene({ positions: lineArray(SENSORS) }).models[0]);
  const nearness = {};
  const pursuit = () => pursuitOf(model, new Float64Array(model.dimensions));
  const scene = new SceneErrors({ model, nominal: onesVector(SENSORS), pursuit, averages: true, nearness });
  const gains = fromPolar(along.map((x) => -4 * x * x));
  const view = { gains, isFaint, noise: 1, concentration: () => 1, cells: () => [], roughness: () => ({}) };
  scene.observe(view);
  scene.examine(view, { gains, health: Array(SENSORS).fill('ok') });
  expect(scene.objection(new CheckLog()).cause).toBe('near');
  expect(nearness.suspected).toBe(isFaint ? undefined : true);
});

it('simulates a rigid sphere: half as much again in phase when it is small, and twice the pressure when large', () => {
  const [re, im] = pressureOnSphere(0.02, 0.6);
  expect(Math.hypot(re, im)).toBeCloseTo(1, 3);
  expect(Math.atan2(im, re) / (0.02 * 0.6)).toBeCloseTo(1.5, 2);
  expect(Math.hypot(...pressureOnSphere(20, 1))).toBeCloseTo(2, 1);
});
