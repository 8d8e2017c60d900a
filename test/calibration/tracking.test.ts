import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  createRandom,
  gaussianVector,
  lineArray,
  matrixScene,
  nearFieldScene,
  planeWaveScene,
  spiralArray,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { detrend } from '../../src/linalg/cholesky.js';
import { angles, magnitudes, over, times } from '../../src/linalg/complex.js';
import { mean, range, sum } from '../../src/linalg/statistics.js';
import { createModel } from '../../src/models/model.js';
import { BATCH, calibratedArray } from '../support/calibration.js';

/** Each amplitude and phase error in units of its published bar, less what blind data cannot show. */
function standardErrors(spec, estimate) {
  const model = createModel(spec);
  const ones = new Float64Array(model.sensors).fill(1);
  const ratio = over(estimate.gains, estimate.truth);
  const amplitude = detrend(
    [ones],
    magnitudes(ratio).map((size) => 20 * Math.log10(size)),
    ones,
  );
  const phase = detrend(
    [ones, ...model.ambiguities],
    angles(ratio).map((angle) => (angle * 180) / Math.PI),
    ones,
  );
  return [
    ...amplitude.map((error, i) => error / estimate.amplitudeSigmaDb[i]),
    ...phase.map((error, i) => error / estimate.phaseSigmaDeg[i]),
  ];
}

const largestMove = (a, b, sensors) => {
  const { re, im } = over(a.gains, b.gains);
  return Math.max(...sensors.map((i) => Math.hypot(re[i] - 1, im[i])));
};
const drift = (step: number) => ({ step, every: BATCH });
const line = planeWaveScene({ positions: lineArray(16) });
const near = nearFieldScene({
  positions: lineArray(16),
  region: { x: [-0.6, 0.6], y: [0.3, 1], z: [0, 0] },
  sources: [1, 2],
});

it.each([
  ['a still plane', {}],
  ['a drifting plane', { drift: drift(0.01) }],
  ['a line that drifts fast at 40 dB', { scene: line, drift: drift(0.03), snrDb: 40 }],
  ['a plane at 3 dB', { drift: drift(0.01), snrDb: 3 }],
  ['unequal noise', { drift: drift(0.01), faults: [{ type: 'unequal-noise' }] }],
  ['the near field', { scene: near, drift: drift(0.003) }],
  [
    'a drifting matrix',
    { scene: matrixScene(createRandom(1), { sensors: 40, atoms: 100, sparsity: 8 }), drift: drift(0.01), snrDb: 30 },
  ],
])('has two-sigma bars that cover 0.88 to 0.995 of the errors on %s', (_, options) => {
  const errors = [1, 2].flatMap((seed) => {
    const { setup, run } = calibratedArray({ seed, ...options });
    const estimates = run(24).slice(4);
    expect(estimates.filter(({ state, epoch }) => state !== 'locked' || epoch !== 1).length).toBe(0);
    return estimates.flatMap((estimate) => standardErrors(setup.model, estimate));
  });
  const covered = mean(errors.map((error) => Number(Math.abs(error) < 1.96)));
  expect(covered).toBeGreaterThan(0.88);
  expect(covered).toBeLessThan(0.995);
});

it('keeps improving on a still array, with the product staying 1', () => {
  const estimates = calibratedArray().run(40);
  expect(estimates[39].errorDb()).toBeLessThan(estimates[0].errorDb() - 12);
  expect(sum(magnitudes(estimates[39].gains).map(Math.log))).toBeCloseTo(0, 6);
});

it('gives estimates whose vectors each own their whole buffer, and never change', () => {
  const { step, run } = calibratedArray();
  run(2);
  const { gains, amplitudeSigmaDb, phaseSigmaDeg } = step();
  const vectors = [gains.re, gains.im, amplitudeSigmaDb, phaseSigmaDeg];
  const copies = vectors.map((vector) => vector.slice());
  run(2);
  expect(vectors.map(({ buffer }) => new Float64Array(buffer))).toEqual(copies);
});

it('follows one sensor that drifts while the others stay still', () => {
  const last = calibratedArray({
    faults: [{ type: 'gain-slide', sensors: [4], degrees: 20, from: 10 * BATCH, over: 20 * BATCH }],
  }).run(30)[29];
  expect(last.errorDb({ exclude: [4] })).toBeLessThan(-49);
  expect(last.errorDb()).toBeLessThan(-46);
});

it.each([
  ['every other channel', range(8).map((k) => 2 * k), { degrees: 40 }],
  ['a third of the line', range(5), { degrees: 25, db: 2 }],
  ['one sensor by 40 dB', [15], { db: 40 }],
])('follows a step in %s', (_, sensors, step) => {
  const estimates = calibratedArray({
    scene: line,
    faults: [{ type: 'gain-step', sensors, ...step, from: 4 * BATCH }],
  }).run(7);
  expect(estimates[6].state).toBe('locked');
  expect(estimates[6].errorDb()).toBeLessThan(-36);
  // Of two equal halves, either may be taken as the one that stayed.
  const others = range(16).filter((i) => !sensors.includes(i));
  expect(Math.min(...[others, sensors].map((group) => largestMove(estimates[6], estimates[3], group)))).toBeLessThan(
    0.03,
  );
});

it.each([0.1, 0.3, 0.5, 0.7, 0.9])(
  'publishes no blend of a sensor that dies and returns %s through a batch',
  (share) => {
    const faults = [
      { type: 'dead', sensors: [12], from: Math.round((4 + share) * BATCH), until: Math.round((7 + share) * BATCH) },
    ];
    const estimates = calibratedArray({ faults }).run(10);
    expect([6, 9].map((batch) => estimates[batch].health[12])).toEqual(['dead', 'ok']);
    for (const estimate of estimates.slice(4))
      expect(largestMove(estimate, estimates[3], range(24))).toBeLessThan(0.03);
  },
);

it('holds its gains, with widening bars, when the channels are shuffled under it', () => {
  for (const also of [[], [{ type: 'fixed-source', from: 3 * BATCH }]]) {
    const estimates = calibratedArray({ faults: [{ type: 'shuffle', from: 3 * BATCH }, ...also] }).run(6);
    expect(estimates.slice(3).map(({ state }) => state)).toEqual(['holding', 'holding', 'holding']);
    expect(estimates[5].gains).toEqual(estimates[2].gains);
    expect(estimates[5].phaseSigmaDeg[0]).toBeGreaterThan(estimates[3].phaseSigmaDeg[0]);
  }
});

it('holds when groups of sensors never share a snapshot', () => {
  const faults = range(4).flatMap((k) => [
    { type: 'missing', sensors: range(12), from: (2 + k) * BATCH, until: (2.5 + k) * BATCH },
    { type: 'missing', sensors: range(24).slice(12), from: (2.5 + k) * BATCH, until: (3 + k) * BATCH },
  ]);
  const estimates = calibratedArray({ faults }).run(7);
  expect(estimates.slice(2).map(({ state }) => state)).toEqual(['holding', 'holding', 'holding', 'holding', 'locked']);
  expect(estimates[5].gains).toEqual(estimates[1].gains);
});

it('widens its bars for errors that depend on direction', () => {
  const random = createRandom(1);
  const plain = planeWaveScene({ positions: spiralArray(24), sources: [1, 1] });
  const places = range(8).map(() => plain.draw(random)[0].location);
  const errors = new Map(places.map((place) => [place, gaussianVector(random, 24, 0.2)]));
  const scene = {
    ...plain,
    draw: (dice) => [{ location: places[dice.integer(8)], level: 1 }],
    add(field, band, location, re, im) {
      plain.add(field, band, location, re, im);
      const error = times(field, errors.get(location));
      for (const part of ['re', 'im']) for (const i of range(24)) field[part][i] += error[part][i];
    },
  };
  const { setup, run } = calibratedArray({ scene });
  const scatter = Math.sqrt(mean(standardErrors(setup.model, run(20)[19]).map((error) => error ** 2)));
  expect(scatter).toBeGreaterThan(0.5);
  expect(scatter).toBeLessThan(2);
});

it('resumes warm from its memory, through JSON', () => {
  const { setup, calibrator, run, step } = calibratedArray({ gains: { degrees: 180 } });
  const before = run(8)[7];
  const resumed = createBandCalibrator(setup, JSON.parse(JSON.stringify(calibrator.memory())));
  expect(resumed.estimate().state).toBe('holding');
  expect(largestMove(resumed.estimate(), before, range(24))).toBeLessThan(1e-12);
  const after = step(resumed);
  expect([after.state, after.epoch]).toEqual(['locked', 1]);
  expect(largestMove(after, before, range(24))).toBeLessThan(0.01);
  expect(after.errorDb()).toBeLessThan(-46);
});

it('stays finite, and keeps its gains, whatever numbers arrive', () => {
  const scenes = [
    planeWaveScene({ positions: lineArray(8) }),
    matrixScene(createRandom(1), { sensors: 8, atoms: 12, sparsity: 1 }),
  ];
  for (const scene of scenes) {
    const { setup, calibrator, step } = calibratedArray({ scene, snrDb: 30 });
    const good = step();
    const snapshots = fc.array(fc.float32Array({ minLength: 16, maxLength: 16 }), { minLength: 1, maxLength: 12 });
    const property = fc.property(snapshots, (rows) => {
      const batch = {
        sequences: BigUint64Array.from(rows, (_, t) => BigInt(t)),
        samples: Float32Array.from(rows.flatMap((row) => [...row])),
      };
      for (const estimate of [calibrator.process(batch), createBandCalibrator(setup).process(batch)]) {
        const numbers = [
          ...magnitudes(estimate.gains).map(Math.log),
          ...estimate.amplitudeSigmaDb,
          ...estimate.phaseSigmaDeg,
          estimate.explained,
        ];
        expect(numbers.filter((value) => !Number.isFinite(value))).toEqual([]);
        expect(estimate.state).not.toBe('locked');
      }
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
    expect(calibrator.estimate().gains).toEqual(good.gains);
    expect(step().state).toBe('locked');
  }
});
