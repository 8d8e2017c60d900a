import { describe, expect, test, vi } from 'vitest';
import {
  createRandom,
  direction,
  gridArray,
  lineArray,
  missOf,
  nearFieldScene,
  planeWaveScene,
  simulateArray,
  WAVELENGTH,
  withDiffuseSky,
  withDirectionErrors,
} from '../../../simulators/index.js';
import { createBandCalibrator } from '../../../src/calibration/calibrator.js';
import { correlatedArray, fixedScene, INTEGRATION, isWrong, SPIRAL, skyOf, THREE } from '../../support/covariances.js';

vi.setConfig({ testTimeout: 60_000 });

const SENSORS = SPIRAL.length;
const diagonalAt = (i) => i * (2 * SENSORS - i + 1);
const uncounted = (covariance) => ({ ...covariance, snapshots: 0 });

describe('it locks, within its bars', () => {
  const region = { x: [-0.5, 0.5], y: [-0.5, 0.5], z: [0.6, 0.6] };
  const locations = THREE.map(([x, y]) => [x, y, 0.6]);
  test.each([
    ['on three weak sources', { snrDb: -8 }],
    ['on a line of 16 under 8 loud ones', { scene: fixedScene({ positions: lineArray(16), count: 8 }), snrDb: 20 }],
    [
      'on a grid under a diffuse sky',
      { scene: withDiffuseSky(fixedScene({ positions: gridArray(4, 3) }), createRandom(1), 9) },
    ],
    ['on near sources, with their region', { scene: nearFieldScene({ positions: SPIRAL, region, locations }) }],
    ['with unequal noise', { faults: [{ type: 'unequal-noise', db: 4 }] }],
  ])('%s', (_, options) => {
    const updates = correlatedArray(options).run(3);
    expect(updates.at(-1)).toMatchObject({
      state: 'locked',
      evidence: 'covariance',
      lastSequence: BigInt(3 * INTEGRATION - 1),
    });
    expect(updates.at(-1).miss.degrees).toBeLessThan(4);
    expect(updates.filter(isWrong)).toEqual([]);
  });

  test('with flagged entries, no diagonal, no count, and a missing and a dead sensor', () => {
    const faults = [
      { type: 'missing', sensors: [3] },
      { type: 'dead', sensors: [9], noise: 1 },
    ];
    const { state, health, miss } = correlatedArray({ faults, snrDb: 3 }).step((covariance) => {
      const random = createRandom(1);
      const upperTriangle = covariance.upperTriangle.map((value) => (random.uniform() < 0.05 ? Number.NaN : value));
      for (let i = 0; i < SENSORS; i++) upperTriangle[diagonalAt(i)] = i % 2 ? 0 : Number.NaN;
      return { ...uncounted(covariance), upperTriangle };
    });
    expect([state, miss.wrong, health[3], health[9] === 'ok']).toEqual(['locked', false, 'missing', false]);
    expect(health.filter((one) => one === 'ok')).toHaveLength(SENSORS - 2);
  });

  test('from snapshots by itself, after as many batches as it takes', () => {
    const array = simulateArray({
      scene: fixedScene(),
      seed: 1,
      snrDb: -11,
      gains: { degrees: 180 },
      faults: [{ type: 'nan' }, { type: 'spikes' }],
    });
    const [model] = array.scene.models;
    const calibrator = createBandCalibrator({ model });
    const updates = Array.from({ length: 64 }, () => {
      const [block] = array.next(128);
      const estimate = calibrator.process(block);
      return { ...estimate, miss: missOf(model, block.truth, estimate) };
    });
    expect(updates[2].state).toBe('acquiring');
    expect(updates.at(-1)).toMatchObject({ state: 'locked', evidence: 'covariance' });
    expect(updates.filter(isWrong)).toEqual([]);
  });
});

describe('it never locks', () => {
  const told = (scene) => ({ ...scene, models: fixedScene().models });
  const crosstalk = withDirectionErrors(fixedScene(), createRandom(1), { rms: 1, width: 0.05 });
  test.each([
    ['on noise', { snrDb: -100 }, /no correlation/],
    ['on crosstalk', { scene: crosstalk }, /crosstalk/],
    ['on shuffled channels', { faults: [{ type: 'shuffle' }] }, /channel order/],
    ['on one undeclared source', { scene: fixedScene({ locations: [THREE[0]] }) }, /only one fixed source/],
    [
      'on two swapped channels',
      { scene: told(fixedScene({ positions: SPIRAL.with(2, SPIRAL[11]).with(11, SPIRAL[2]) })), snrDb: 5 },
      /channels 3 and 12/,
    ],
    ['on near sources under a far-field model', { scene: fixedScene({ range: 9 * WAVELENGTH }), snrDb: 5 }, /too near/],
    ['on four sensors', { scene: fixedScene({ positions: SPIRAL.slice(0, 4) }) }, /too few pairs/],
  ])('%s', (_, options, reason) => {
    const counted = correlatedArray(options).run(2);
    expect([...counted, ...correlatedArray(options).run(1, uncounted)].map(({ state }) => state)).toEqual(
      Array(3).fill('acquiring'),
    );
    expect(counted[0].reason).toMatch(reason);
  });

  test('on numbers that are no covariance, and keeps its gains finite', () => {
    const { step } = correlatedArray({ snapshots: 16 });
    const random = createRandom(1);
    for (const value of [
      () => 0,
      () => 1,
      () => Number.NaN,
      () => Infinity,
      () => 1e38 * random.uniform(),
      () => 1e-44,
      random.gaussian,
    ]) {
      const { state, gains } = step((covariance) => ({
        ...uncounted(covariance),
        upperTriangle: covariance.upperTriangle.map(value),
      }));
      expect([state, [...gains.re, ...gains.im].every(Number.isFinite)]).toEqual(['acquiring', true]);
    }
    expect(() => step((covariance) => ({ ...covariance, upperTriangle: new Float32Array(6) }))).toThrow(
      /needs 272 numbers/,
    );
  });
});

describe('once locked', () => {
  const from = 3 * INTEGRATION + 700;
  test.each([
    ['one sensor is reversed', { faults: [{ type: 'polarity', sensors: [2], from }] }, 1],
    ['every receiver restarts', { faults: [{ type: 'restart', from }] }, 2],
    [
      'every receiver of a line restarts',
      {
        scene: fixedScene({ positions: lineArray(8), count: 3, seed: 'restartl84' }),
        seed: 4,
        snrDb: 0,
        faults: [{ type: 'restart', from }],
      },
      2,
    ],
    ['the sources move', { faults: [{ type: 'walk', from, every: 2 * INTEGRATION }] }, 1],
  ])('no gains are wrong when %s', (_, options, epoch) => {
    const updates = correlatedArray(options).run(7);
    expect(updates.filter(isWrong)).toEqual([]);
    expect(updates.at(-1)).toMatchObject({ state: 'locked', epoch });
    expect(updates.at(-1).health.every((one) => one === 'ok')).toBe(true);
  });

  test('a sensor of a weak line that is reversed within an integration is left out at once', () => {
    const scene = fixedScene({ positions: lineArray(8), count: 3, seed: 'stepl86' });
    const updates = correlatedArray({
      scene,
      seed: 6,
      snrDb: -8,
      faults: [{ type: 'polarity', sensors: [2], from }],
    }).run(5);
    expect(updates.map(({ health }) => health[2] === 'ok')).toEqual([true, true, true, false, false]);
    expect(updates.filter(isWrong)).toEqual([]);
  });

  test('it holds through silence, and resumes from its memory in the same ramp', () => {
    const { model, calibrator, run, step } = correlatedArray({
      faults: [{ type: 'silence', from: 2 * INTEGRATION, until: 4 * INTEGRATION }],
    });
    const updates = run(5);
    expect(updates.map(({ state }) => state)).toEqual(['locked', 'locked', 'holding', 'holding', 'locked']);
    const resumed = createBandCalibrator({ model }, JSON.parse(JSON.stringify(calibrator.memory())));
    expect(resumed.estimate().state).toBe('holding');
    const after = step(undefined, resumed);
    expect(after).toMatchObject({ state: 'locked', epoch: 1 });
    expect(missOf(model, updates[4].gains, { ...after, anchored: true }).degrees).toBeLessThan(2);
  });

  test('errors that depend on direction keep the bars from shrinking', () => {
    const scene = withDirectionErrors(fixedScene(), createRandom(1), { rms: 0.12, width: 0.3 });
    const updates = correlatedArray({ scene, snrDb: 10 }).run(10, uncounted);
    expect(updates.at(-1).miss.barDegrees).toBeGreaterThan(0.7 * updates[0].miss.barDegrees);
    expect(updates.filter(isWrong)).toEqual([]);
  });

  test.each([0, 0.02])('the bars are the size of the errors, with a drift of %s', (step) => {
    const ratios = [1, 2, 3].flatMap((seed) =>
      correlatedArray({ seed, snapshots: 1024, drift: { step, every: 1024 } })
        .run(10)
        .slice(3)
        .map(({ miss }) => (miss.degrees / miss.barDegrees) ** 2),
    );
    const rms = Math.sqrt(ratios.reduce((a, b) => a + b) / ratios.length);
    expect(rms).toBeGreaterThan(0.7);
    expect(rms).toBeLessThan(1.26);
  });
});

describe('a known sky', () => {
  const uneven = SPIRAL.map(([x, y], i) => [x, y, 0.06 * WAVELENGTH * Math.sin(i * i)]);
  test.each([
    ['of three sources, on uneven ground', { scene: fixedScene({ positions: uneven }) }, THREE],
    ['of a single source', { scene: fixedScene({ locations: [THREE[0]] }) }, [THREE[0]]],
    ['that lists one that is silent', {}, [direction(0.6, -0.6), ...THREE]],
  ])('%s gives the true ramp', (_, options, listed) => {
    const last = correlatedArray({ ...options, setup: { sky: skyOf(listed) } }).run(2)[1];
    expect(last).toMatchObject({ state: 'locked', anchored: true });
    expect(last.miss.degrees).toBeLessThan(2.5);
  });

  test.each([
    ['mirrored', THREE.map(([x, y, z]) => [y, x, z])],
    ['one of three equal sources', [THREE[0]]],
  ])('that is %s anchors nothing, until it is replaced', (_, listed) => {
    const { calibrator, step } = correlatedArray({ setup: { sky: skyOf(listed) } });
    expect(step()).toMatchObject({
      state: 'locked',
      anchored: false,
      notices: [expect.stringMatching(/not been recognised/)],
    });
    calibrator.control({ name: 'sky', sources: skyOf(THREE) });
    const { anchored, notices, miss } = step();
    expect([anchored, notices, miss.degrees < 3]).toEqual([true, undefined, true]);
  });

  test('that moves is followed', () => {
    const at = (turn) => THREE.map(([x, y]) => direction(x + 0.04 * turn, y));
    const locations = at(0);
    const times = [0.5 * INTEGRATION - 0.5, 4.5 * INTEGRATION - 0.5];
    const sky = THREE.map((_, k) => ({ name: `s${k}`, directions: [at(0)[k], at(4)[k]], times, clock: 'sequence' }));
    const { step } = correlatedArray({ scene: planeWaveScene({ positions: SPIRAL, locations }), setup: { sky } });
    for (let turn = 0; turn < 5; turn++) {
      locations.splice(0, 3, ...at(turn));
      const { state, anchored, miss } = step();
      expect([state, anchored, miss.degrees < 3]).toEqual(['locked', true, true]);
    }
  });
});
