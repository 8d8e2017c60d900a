import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  cloudArray,
  covarianceOf,
  createRandom,
  gaussianVector,
  gridArray,
  lineArray,
  nearFieldScene,
  ringArray,
  simulateArray,
} from '../../../simulators/index.js';
import { coherencesOf, reordered } from '../../../src/calibration/evidence/covariance/data/coherences.js';
import { Pool } from '../../../src/calibration/evidence/covariance/data/pool.js';
import { sumsOfReadings } from '../../../src/calibration/evidence/covariance/data/snapshot-sums.js';
import { sumsOfCovariance } from '../../../src/calibration/evidence/covariance/data/sums.js';
import { modelOf } from '../../../src/calibration/evidence/covariance/fit/fit.js';
import { Information } from '../../../src/calibration/evidence/covariance/fit/information.js';
import { directionsAt } from '../../../src/calibration/evidence/covariance/known-sky.js';
import { Layout } from '../../../src/calibration/evidence/covariance/layout.js';
import { PointSky } from '../../../src/calibration/evidence/covariance/sky/points.js';
import { normalMatrix, pairsOfSlope } from '../../../src/calibration/evidence/covariance/sky/slopes.js';
import { screenReadings } from '../../../src/calibration/evidence/readings.js';
import { fromPolar, scaled, squaredNorm, times } from '../../../src/linalg/complex.js';
import { pairProducts } from '../../../src/linalg/pairs.js';
import { multipleOf, plusMultiple, realInner, squaredDistance } from '../../../src/linalg/vectors.js';
import { createModel } from '../../../src/models/model.js';
import { fixedScene, SPIRAL, THREE } from '../../support/covariances.js';

const SENSORS = SPIRAL.length;
const region = { x: [-0.5, 0.5], y: [-0.5, 0.5], z: [0.6, 0.6] };
const blockOf = (options = {}, count = 512) =>
  simulateArray({ scene: fixedScene(), seed: 1, snrDb: 0, ...options }).next(count)[0];
const sumsOf = (block) => sumsOfCovariance(covarianceOf(block), SENSORS);

test.each([
  ['far', fixedScene()],
  ['near', nearFieldScene({ positions: SPIRAL, region })],
])('the linearised %s-field fit agrees with finite differences in the gains and the sky', (_, scene) => {
  const layout = new Layout(createModel(scene.models[0]));
  const data = coherencesOf(sumsOf(blockOf()));
  const step = 1e-7;
  const check = (seed) => {
    const random = createRandom(seed);
    const sources = THREE.map((place) => ({ place: layout.model.parametersOf(place), power: random.uniform(5, 20) }));
    const gains = fromPolar(gaussianVector(random, SENSORS).re);
    const fit = {
      data,
      gains,
      sky: new PointSky(layout.field, sources),
      weights: data.counts.map((n) => n * random.uniform(500, 2000)),
    };
    const hidden = layout.hiddenBy(fit.sky);
    const information = new Information(fit, hidden);
    const noise = gaussianVector(random, SENSORS);
    const ones = new Float64Array(SENSORS).fill(1);
    const [levels, phases] = [hidden.removeLevel(noise.re, ones), hidden.removeRamp(noise.im, ones)];
    const nudged = (value) => value + step * random.gaussian();
    const moved = {
      ...fit,
      gains: times(
        gains,
        fromPolar(
          phases.map((phase) => step * phase),
          levels.map((level) => Math.exp(step * level)),
        ),
      ),
      sky: new PointSky(
        layout.field,
        sources.map(({ place, power }) => ({ place: place.map(nudged), power: nudged(power) })),
      ),
    };
    const change = multipleOf(plusMultiple(modelOf(moved), modelOf(fit), -1), 1 / step);
    const response = information.respond(change);
    expect(
      squaredDistance({ re: response.slice(0, SENSORS), im: response.slice(SENSORS) }, { re: levels, im: phases }),
    ).toBeLessThan(1e-4);
    expect(squaredNorm(information.leftOf(change, response))).toBeLessThan(
      1e-8 * squaredNorm(information.leftOf(change)),
    );
  };
  fc.assert(fc.property(fc.nat(), check), { seed: 1, numRuns: 8 });
});

test("a large array's shortcut to the sky's normal matrix is all but exact where the weights are the sensors' own", () => {
  const [random, sensors] = [createRandom(1), 80];
  const slopes = [0, 1, 2].map(() => ({
    atom: gaussianVector(random, sensors),
    move: gaussianVector(random, sensors),
  }));
  const weights = pairProducts(new Float64Array(sensors).map(() => random.uniform(0.5, 2)));
  const normal = normalMatrix(slopes, weights, sensors);
  for (const [a, b] of [
    [0, 0],
    [1, 0],
    [2, 1],
    [2, 2],
  ]) {
    const exact = realInner(scaled(pairsOfSlope(slopes[a]), weights), pairsOfSlope(slopes[b]));
    expect(Math.abs(normal[3 * a + b] - exact)).toBeLessThan(0.03 * Math.abs(exact) + 1e-4 * normal[0]);
  }
});

test("the sums of snapshots are a correlator's, whatever is missing, spiked or offset", () => {
  const clean = blockOf({}, 2048);
  const spoilt = blockOf(
    { faults: [{ type: 'nan', share: 0.05 }, { type: 'offsets', db: -3 }, { type: 'spikes' }] },
    2048,
  );
  const [theirs, ours] = [sumsOf(clean), sumsOfReadings(screenReadings(spoilt.samples, SENSORS))].map((sums) =>
    coherencesOf(sums),
  );
  expect(squaredDistance(theirs.values, ours.values)).toBeLessThan(0.003 * squaredNorm(theirs.values));
  expect(Math.max(...ours.counts)).toBeLessThan(0.95 * 2048);
});

test('reordering the channels of a covariance is reordering those of its snapshots', () => {
  const block = blockOf();
  const order = createRandom(2).choose(SENSORS);
  const samples = block.samples.map(
    (_, at) => block.samples[at - (at % (2 * SENSORS)) + 2 * order[(at >> 1) % SENSORS] + (at % 2)],
  );
  const expected = coherencesOf(sumsOf({ ...block, samples }));
  expect(squaredDistance(reordered(coherencesOf(sumsOf(block)), order).values, expected.values)).toBeLessThan(1e-12);
});

test('the pool keeps steady data, and forgets what is older than one reversed sensor', () => {
  const faults = [{ type: 'polarity', sensors: [4], from: 20 * 512 }];
  const [array, pool] = [simulateArray({ scene: fixedScene(), seed: 3, snrDb: -6, faults }), new Pool()];
  const sizes = Array.from({ length: 30 }, () => {
    pool.add(sumsOf(array.next(512)[0]));
    return pool.batches;
  });
  expect(sizes[19]).toBe(20);
  expect(sizes[29]).toBeLessThanOrEqual(10);
  expect(sizes[29]).toBeGreaterThan(6);
});

test.each([
  ['a line', lineArray(6), true],
  ['a grid', gridArray(3, 3), true],
  ['a grid on uneven ground', gridArray(4, 4).map(([x, y], i) => [x, y, 0.005 * Math.sin(i * i)]), true],
  ['a ring', ringArray(8), false],
  ['a cloud', cloudArray(createRandom(1), 12), false],
])('equal baselines are used only if they fix the gains: %s', (_, positions, used) => {
  expect(new Layout(createModel(fixedScene({ positions }).models[0])).baselines.groups !== undefined).toBe(used);
});

test('a track is followed between its rows, on its own clock, and nowhere else', () => {
  const track = {
    name: 'a',
    directions: [
      [1, 0, 0],
      [0, 1, 0],
    ],
    times: [10, 20],
    clock: 'unix',
  };
  expect(directionsAt([track], { sequence: 0, seconds: 15 })[0].map((value) => value.toFixed(3))).toEqual([
    '0.707',
    '0.707',
    '0.000',
  ]);
  expect(directionsAt([track], { sequence: 15, seconds: 21 })).toEqual([]);
  expect(directionsAt([track], { sequence: 15 })).toEqual([]);
  expect(directionsAt([{ ...track, clock: 'sequence' }], { sequence: 20 })).toEqual([[0, 1, 0]]);
});
