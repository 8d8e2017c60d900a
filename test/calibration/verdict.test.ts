import { expect, it } from 'vitest';
import { lineArray, missOf, planeWaveScene, WAVELENGTH } from '../../simulators/index.js';
import { Verdict } from '../../src/calibration/verdict/verdict.js';
import { calibratedArray } from '../support/calibration.js';
import { modelAt } from '../support/rooms.js';

const SENSORS = 8;
const each = (value) => new Float64Array(SENSORS).fill(value);
const setups = [1000, 2000, 3000].map((hertz) => ({ model: modelAt(lineArray(SENSORS), hertz) }));
const newVerdict = () => new Verdict(setups, [false, false, false]);

const good = (more = {}) => ({
  hasGains: true,
  evidence: 'sparse',
  gains: { re: each(0), im: each(2) },
  health: Array(SENSORS).fill('ok'),
  phaseSigmaDeg: each(1),
  amplitudeSigmaDb: each(0.1),
  ...more,
});
const failing = (setback, hasGains = false) => good({ hasGains, setback: { checks: [], ...setback } });
const NEAR = { cause: 'near', wavelengths: 10, spread: 0.3 };
const statesOf = (estimates) => estimates.map(({ state }) => state);

it.each([
  [{ phaseSigmaDeg: each(15.5) }, 'phase bars'],
  [{ amplitudeSigmaDb: each(2.5) }, 'level bars'],
])('locks no band whose bars are of no use', (bars, name) => {
  const verdict = newVerdict();
  const first = verdict.judge([good(), good(bars), good()]);
  expect(statesOf(first)).toEqual(['locked', 'acquiring', 'locked']);
  expect(first[1]).toMatchObject({ failedCheck: { name }, gains: { re: each(1), im: each(0) } });
  expect(statesOf(verdict.judge([good(bars), good(), good()]))).toEqual(['holding', 'locked', 'locked']);
});

it('does not count the bars of a dead sensor', () => {
  const dead = good({ health: good().health.with(0, 'dead'), phaseSigmaDeg: each(1).with(0, 104) });
  expect(newVerdict().judge([dead, good(), good()])[0].state).toBe('locked');
});

it("withdraws every band on one band's near sources, through silence, until that band hears otherwise", () => {
  const verdict = newVerdict();
  for (const setback of [NEAR, { cause: 'no-signal' }])
    expect(verdict.judge([good(), good(), failing(setback)])).toMatchObject(
      Array(3).fill({ state: 'acquiring', reason: expect.stringMatching(/too near.*--region=/) }),
    );
  expect(statesOf(verdict.judge([good(), good(), good()]))).toEqual(Array(3).fill('locked'));
});

it('holds the other bands, with wide bars, when a band that had gains finds swapped channels', () => {
  const verdict = newVerdict();
  verdict.judge([good(), good(), good()]);
  const [other] = verdict.judge([good(), good(), failing({ cause: 'swapped', channels: [1, 4] }, true)]);
  expect(other).toMatchObject({ state: 'holding', reason: expect.stringMatching(/channels 2 and 5/) });
  expect(Math.min(...other.phaseSigmaDeg)).toBeGreaterThan(40);
});

it('takes one lock among two misfits for luck, but not two among one', () => {
  const misfit = failing({ cause: 'misfit' });
  expect(newVerdict().judge([good(), misfit, misfit])[0]).toMatchObject({
    state: 'acquiring',
    failedCheck: { name: 'bands that agree' },
  });
  expect(statesOf(newVerdict().judge([good(), good(), misfit]))).toEqual(['locked', 'locked', 'acquiring']);
});

it('does not take weak sources, of which the fit explains little, for near ones', () => {
  expect(newVerdict().judge([good(), good(), failing({ ...NEAR, explained: 0.2 })])[0].state).toBe('locked');
});

it('suggests a region under which the same sources lock', () => {
  const scene = planeWaveScene({ positions: lineArray(SENSORS), sources: [1, 1], range: 10 * WAVELENGTH });
  const options = { scene, snrDb: 25, batch: 256 };
  const { reason } = calibratedArray(options).run(2)[1];
  const [x0, x1, y0, y1, z0, z1] = /--region=(\S+),\s/.exec(reason)[1].split(',').map(Number);
  const model = { ...scene.models[0], type: 'near-field', region: { x: [x0, x1], y: [y0, y1], z: [z0, z1] } };
  const last = calibratedArray({ ...options, setup: { model } }).run(2)[1];
  expect(last.state).toBe('locked');
  expect(missOf(model, last.truth, last).wrong).toBe(false);
});
