// What a direction finder gets: the ramp, and its bar.
import { describe, expect, it } from 'vitest';
import {
  cloudArray,
  createRandom,
  direction,
  lineArray,
  matrixScene,
  missOf,
  planeWaveScene,
  ringArray,
  simulateArray,
  spiralArray,
  WAVELENGTH,
  withDirectionErrors,
  withTransmitters,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { directionOfAngles } from '../../src/models/bearings.js';
import { calibrateRecording } from '../../src/pipeline/calibrate-recording.js';
import { BATCH, calibratedArray } from '../support/calibration.js';
import { correlatedArray, fixedScene } from '../support/covariances.js';
import { bandMiss } from '../support/radio.js';

const gains = { degrees: 180 };
const span = (first, last) => ({ first: BigInt(first), last: BigInt(last), every: 1 });
const finder = (positions, count, arc = 360, seed = 1) =>
  withTransmitters(planeWaveScene({ positions }), createRandom(seed), count, arc);

function judged(options) {
  const array = calibratedArray({ gains, ...options });
  const judge = (estimate) => ({ ...estimate, miss: missOf(array.setup.model, estimate.truth, estimate) });
  return { ...array, step: (using) => judge(array.step(using)), run: (count) => array.run(count).map(judge) };
}

describe('with nothing declared', () => {
  it.each([5, 6, 8])('transmitters round a ring of %i give true bearings', (sensors) => {
    for (const seed of [1, 2, 3]) {
      const rough = { rms: 0.04, width: 0.2 };
      const scene = withDirectionErrors(finder(ringArray(sensors), 8, 360, seed), createRandom(seed), rough);
      const { anchored, miss } = judged({ scene, seed }).run(6)[5];
      expect([anchored, miss.wrong, miss.shiftDegrees < 1.5]).toEqual([true, false, true]);
    }
  });

  it('an array that is not flat has no free ramp', () => {
    const scene = planeWaveScene({ positions: cloudArray(createRandom(2), 12, 1.2 * WAVELENGTH) });
    const { anchored, miss } = judged({ scene }).run(4)[3];
    expect([anchored, miss.wrong, miss.shiftDegrees < 1.5]).toEqual([true, false, true]);
  });

  it('sources overhead leave the bar wide, and a matrix has none', () => {
    const { state, anchored, pointingSigmaDeg, miss } = judged({}).run(3)[2];
    expect([state, anchored, pointingSigmaDeg > 5, miss.wrong]).toEqual(['locked', false, true, false]);
    const scene = matrixScene(createRandom(1), { sensors: 16, atoms: 32, sparsity: 2 });
    expect(calibratedArray({ scene }).step()).not.toHaveProperty('pointingSigmaDeg');
  });

  it('gains that are near nominal fix it, and a step in one sensor does not move it', () => {
    const faults = [{ type: 'gain-step', sensors: [20], degrees: 60, from: 3 * BATCH }];
    const estimates = judged({ gains: { degrees: 10 }, faults }).run(6);
    expect(estimates.map(({ anchored }) => anchored)).toEqual(Array(6).fill(true));
    expect(estimates[5].miss.shiftDegrees).toBeCloseTo(estimates[2].miss.shiftDegrees, 1);
  });

  it('a covariance of sources all round does as well as snapshots', () => {
    const locations = [10, 75, 150, 200, 260, 315].map((azimuth, k) => directionOfAngles(azimuth, k));
    const { anchored, miss } = correlatedArray({ scene: fixedScene({ locations }), snrDb: 3 }).run(2)[1];
    expect([anchored, miss.shiftDegrees < 1]).toEqual([true, true]);
  });

  it('it sharpens as a source goes round, settles, and does not follow it', () => {
    const plain = planeWaveScene({ positions: ringArray(8) });
    let drawn = 0;
    const scene = { ...plain, draw: () => [{ location: directionOfAngles((drawn++ * 60) / BATCH), level: 1 }] };
    const estimates = judged({ scene }).run(18);
    const first = estimates.find(({ state }) => state === 'locked');
    expect(estimates.filter(({ state, miss }) => state !== 'acquiring' && miss.wrong)).toEqual([]);
    expect(estimates[17].pointingSigmaDeg).toBeLessThan(first.pointingSigmaDeg);
    expect(Math.max(...estimates.slice(8).map(({ miss }) => miss.shiftDegrees))).toBeLessThan(0.7);
  });

  it('tuners that restart get a new ramp from what is heard afterwards', () => {
    const estimates = judged({ scene: finder(ringArray(8), 8), faults: [{ type: 'restart', from: 3 * BATCH }] }).run(8);
    expect(estimates.filter(({ miss }) => miss.wrong)).toEqual([]);
    expect([estimates[2].anchored, estimates[7].anchored]).toEqual([true, true]);
  });

  it('never says that no correction is needed of a ramp that is unknown', () => {
    const last = judged({
      scene: planeWaveScene({ positions: lineArray(3), sources: [1, 1] }),
      gains: { db: 0, degrees: 0 },
      snrDb: 10,
    });
    for (const { matchesNominal, pointingSigmaDeg } of last.run(4))
      expect(matchesNominal === true && pointingSigmaDeg > 15).toBe(false);
  });
});

it('a declared horizon fixes the ramp from three transmitters on one side', () => {
  const scene = finder(ringArray(8), 3, 200);
  const [blind, told] = [false, true].map((horizon) => judged({ scene, setup: { horizon } }).run(4)[3]);
  expect([blind.anchored, told.anchored, told.miss.shiftDegrees < 1]).toEqual([false, true, true]);
});

describe('the posterior', () => {
  it('is stored whole, and goes on from there', () => {
    const { setup, calibrator, run, step } = judged({ scene: finder(ringArray(8), 8) });
    const before = run(3)[2];
    const resumed = createBandCalibrator(setup, JSON.parse(JSON.stringify(calibrator.memory())));
    const { gains: stored, anchored, pointingSigmaDeg, epoch } = resumed.estimate();
    expect([anchored, pointingSigmaDeg, epoch]).toEqual([true, before.pointingSigmaDeg, before.epoch]);
    for (const [i, re] of stored.re.entries()) expect(re).toBeCloseTo(before.gains.re[i], 9);
    expect(step(resumed).miss.shiftDegrees).toBeLessThan(1);
  });

  it('starts from a memory that has none, without moving its gains until there are data', () => {
    const { setup, calibrator, run, step } = judged({ scene: finder(ringArray(8), 8) });
    run(2);
    const { pointing: _, ...older } = calibrator.memory();
    const resumed = createBandCalibrator(setup, older);
    expect(resumed.estimate().anchored).toBe(false);
    expect(Math.atan2(resumed.estimate().gains.im[3], resumed.estimate().gains.re[3])).toBeCloseTo(older.phase[3], 9);
    expect(step(resumed).anchored).toBe(true);
  });

  it('widens as the gains drift, since blind tracking cannot follow their ramp', () => {
    const location = direction(0.4, -0.3);
    const estimates = judged({
      drift: { step: 0.03, every: BATCH },
      faults: [{ type: 'reference', location, until: 64 }],
      setup: { reference: { location, span: span(0, 63) } },
    }).run(40);
    expect(estimates.filter(({ miss }) => miss.wrongRamp)).toEqual([]);
    expect(estimates[39].pointingSigmaDeg).toBeGreaterThan(3 * estimates[1].pointingSigmaDeg);
  });

  it('is shared by the bands: a reference in one gives all the true ramp', async () => {
    const location = direction(0.4, -0.3);
    const scene = planeWaveScene({ positions: spiralArray(16), frequencies: [1200, 1500, 1800, 2100] });
    const faults = [{ type: 'reference', location, until: 64 }];
    const random = createRandom(1);
    const delays = Array.from({ length: 16 }, () => random.uniform(-3e-4, 3e-4));
    const array = simulateArray({ scene, seed: 1, faults, delays, gains: { degrees: 0 } });
    const reference = { location, span: span(0, 63) };
    const bands = scene.models.map((model, band) => ({ model, ...(band === 3 && { reference }) }));
    const setting = { id: 'a', sensorIds: Array(16).fill(''), bands, batch: { size: BATCH, maxWaitMs: 1 } };
    const blocks = array.next(4 * BATCH);
    let last = { bands: [] };
    for await (last of calibrateRecording(setting, [blocks.map(({ samples }) => samples)]));
    const misses = last.bands.map((band, k) => bandMiss({ model: scene.models[k], truth: blocks[k].truth }, band));
    expect(last.bands.map(({ anchored }) => anchored)).toEqual([true, true, true, true]);
    expect(Math.max(...misses.map(({ shiftDegrees }) => shiftDegrees))).toBeLessThan(0.5);
  });
});

describe('a reference', () => {
  const location = direction(0.3, -0.2);

  it('that is not there anchors nothing: a config gets a notice, and a request an error', () => {
    const { run, calibrator } = judged({ setup: { reference: { location, span: span(0, 255) } } });
    const last = run(3)[2];
    expect([last.state, last.anchored]).toEqual(['locked', false]);
    expect(last.notices).toEqual([expect.stringMatching(/reference is not there: only \d+%/)]);
    expect(() => calibrator.control({ name: 'anchor', reference: { location } })).toThrow(/reference is not there/);
    expect(calibrator.estimate().gains).toEqual(last.gains);
  });

  it('is set aside, with a notice, if the other sources put it far from where it is said to be', () => {
    const faults = [{ type: 'reference', location: directionOfAngles(40), until: 64 }];
    const reference = { location: directionOfAngles(130), span: span(0, 63) };
    const last = judged({ scene: finder(ringArray(8), 10), faults, setup: { reference } }).run(5)[4];
    expect(last.notices).toEqual([expect.stringMatching(/set aside: the other sources put it 8\d degrees/)]);
    expect(last.miss.shiftDegrees).toBeLessThan(1);
  });

  it('is not dropped silently when the array changes', () => {
    const faults = [
      { type: 'reference', location, until: 64 },
      { type: 'restart', from: 2 * BATCH },
    ];
    const estimates = judged({ faults, setup: { reference: { location, span: span(0, 63) } } }).run(5);
    expect([estimates[1].anchored, estimates[4].state, estimates[4].anchored]).toEqual([true, 'locked', false]);
    expect(estimates[4].notices).toEqual([expect.stringMatching(/array has changed since the reference was heard/)]);
  });
});
