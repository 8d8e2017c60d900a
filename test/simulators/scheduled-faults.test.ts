import { expect, test } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { startScenario } from '../../simulators/scenario.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import { scenarioWithConfig } from '../support/scenario.js';

const BATCH = 128;
/** A fault starts with this batch, and one that ends is over by `AFTER`. */
const DURING = 4;
const AFTER = 9;
const from = DURING * BATCH;
const until = AFTER * BATCH;
const GOOD_DB = -33;
/** One sensor's trouble moves no other gain by more than this share. */
const STEADY = 0.03;

/** Runs a scenario file of 24 sensors at 20 dB through the calibrator, with the config that the simulator writes. */
async function play(faults: object[], batches = 14) {
  const seed = Number(process.env.TEST_SEED ?? 1);
  const { scenario, config } = await scenarioWithConfig({ seed, batch: BATCH, faults });
  const [setup] = config.arrays[0].bands;
  const calibrator = createBandCalibrator(setup);
  const { array } = startScenario(scenario);
  const steps = Array.from({ length: batches }, () => {
    const [block] = array.next(BATCH);
    return { ...calibrator.process(block), truth: block.truth };
  });
  return {
    steps,
    last: steps[batches - 1],
    states: (first: number) => [...new Set(steps.slice(first).map((step) => step.state))],
    flagged: (batch: number) =>
      Object.fromEntries([...steps[batch].health.entries()].filter(([, health]) => health !== 'ok')),
    worstDb: (first: number, options = {}) =>
      Math.max(...steps.slice(first).map((step) => trueErrorDb(setup.model, step.truth, step.gains, options))),
    /** The furthest that any other sensor's gain strays from where it was before the fault. */
    othersMoved(sensor: number) {
      const before = steps[DURING - 1].gains;
      const moves = steps
        .slice(DURING)
        .flatMap(({ gains: { re, im } }) =>
          [...re.keys()]
            .filter((i) => i !== sensor)
            .map(
              (i) => Math.hypot(re[i] - before.re[i], im[i] - before.im[i]) / Math.hypot(before.re[i], before.im[i]),
            ),
        );
      return Math.max(...moves);
    },
  };
}

const SENSOR_FAULTS = [
  { fault: { type: 'dead' }, sensor: 0 },
  { fault: { type: 'dead', noise: 0 }, sensor: 13 },
  { fault: { type: 'noisy' }, sensor: 5 },
  { fault: { type: 'missing' }, sensor: 0 },
];

test.each(SENSOR_FAULTS)(
  '$fault in mid-stream is flagged, moves no other gain, and is readmitted',
  async ({ fault, sensor }) => {
    const run = await play([{ ...fault, sensors: [sensor], from, until }]);
    expect(run.flagged(DURING + 2)).toEqual({ [sensor]: fault.type });
    expect(run.flagged(13)).toEqual({});
    expect(run.states(0)).toEqual(['locked']);
    expect(run.worstDb(2, { exclude: [sensor] })).toBeLessThan(GOOD_DB);
    expect(run.worstDb(13)).toBeLessThan(GOOD_DB);
    expect(run.othersMoved(sensor)).toBeLessThan(STEADY);
  },
);

test.each(SENSOR_FAULTS)(
  '$fault from the start is flagged, and calibrated once it works',
  async ({ fault, sensor }) => {
    const run = await play([{ ...fault, sensors: [sensor], until: from }], 9);
    expect(run.flagged(DURING - 1)).toEqual({ [sensor]: fault.type });
    expect(run.flagged(8)).toEqual({});
    expect(run.states(2)).toEqual(['locked']);
    expect(run.worstDb(2, { exclude: [sensor] })).toBeLessThan(GOOD_DB);
    expect(run.worstDb(8)).toBeLessThan(GOOD_DB);
    expect(run.othersMoved(sensor)).toBeLessThan(STEADY);
  },
);

test.each([{ type: 'polarity' }, { type: 'gain-step', db: 6 }, { type: 'gain-step', db: -6, degrees: 40 }])(
  '%o is followed within three batches, and moves no other gain',
  async (fault) => {
    const run = await play([{ ...fault, sensors: [7], from }], 10);
    expect(run.worstDb(DURING + 2)).toBeLessThan(GOOD_DB);
    expect(run.flagged(9)).toEqual({});
    expect(run.last.state).toBe('locked');
    expect(run.othersMoved(7)).toBeLessThan(STEADY);
  },
);

test('one sliding gain is followed, and moves no other', async () => {
  const run = await play([{ type: 'gain-slide', sensors: [3], db: 2, degrees: 30, over: until - from, from }]);
  expect(run.worstDb(AFTER + 2)).toBeLessThan(GOOD_DB);
  expect(run.states(0)).toEqual(['locked']);
  expect(run.othersMoved(3)).toBeLessThan(STEADY);
});

test('after the whole array restarts it reacquires unaided, and the old gains are never called locked', async () => {
  const run = await play([{ type: 'restart', from }]);
  expect(run.states(AFTER)).toEqual(['locked']);
  expect(run.worstDb(AFTER + 2)).toBeLessThan(GOOD_DB);
  const before = run.steps[DURING - 1];
  const stale = run.steps.slice(DURING).filter((step) => step.state === 'locked' && step.epoch === before.epoch);
  expect(stale).toHaveLength(0);
});

test.each([{ type: 'nan' }, { type: 'infinity' }, { type: 'spikes' }, { type: 'clipping' }, { type: 'unequal-noise' }])(
  '$type costs only the readings that it touches',
  async (fault) => {
    const run = await play([fault], 6);
    expect(run.states(1)).toEqual(['locked']);
    expect(run.worstDb(3)).toBeLessThan(GOOD_DB);
    expect(run.flagged(5)).toEqual({});
  },
);

test('silence holds the gains with widening error bars, and the lock returns', async () => {
  const run = await play([{ type: 'silence', from, until }], 11);
  const [before, holding] = [run.steps[DURING - 1], run.steps[AFTER - 1]];
  expect(holding.state).toBe('holding');
  expect(holding.reason).not.toBe('');
  expect(holding.phaseSigmaDeg[0]).toBeGreaterThan(before.phaseSigmaDeg[0]);
  expect(run.last.state).toBe('locked');
  expect(run.worstDb(2)).toBeLessThan(GOOD_DB);
});

test.each(['silence', 'shuffle', 'fixed-source'])('%s from the start never locks, and says why', async (type) => {
  const run = await play([{ type }], 5);
  expect(run.states(0)).toEqual(['acquiring']);
  expect(run.last.reason).not.toBe('');
});

test('channels shuffled in mid-stream are not locked on, and leave the good gains standing', async () => {
  const run = await play([{ type: 'shuffle', from }], 8);
  expect(run.states(DURING)).toEqual(['holding']);
  expect(run.last.gains).toEqual(run.steps[DURING - 1].gains);
  // They are not those of the channels as they now are, and the bars say so.
  expect(Math.min(...run.last.phaseSigmaDeg)).toBeGreaterThan(20);
});

test('a reference source anchors the bearings, which blind data leave free', async () => {
  const restart = { type: 'restart' };
  const anchored = await play([restart, { type: 'reference', location: [0.3, -0.2], until: 2 * BATCH, every: 2 }], 5);
  expect(anchored.last).toMatchObject({ state: 'locked', anchored: true });
  expect(anchored.worstDb(3, { anchored: true })).toBeLessThan(-30);
  const blind = await play([restart], 2);
  expect(blind.last).toMatchObject({ state: 'locked', anchored: false });
  expect(blind.worstDb(1, { anchored: true })).toBeGreaterThan(-20);
});

test('one fixed source does lock once it is a declared reference', async () => {
  const location = [0.3, -0.2];
  const run = await play(
    [
      { type: 'fixed-source', location },
      { type: 'reference', location, until: 3 * BATCH },
    ],
    3,
  );
  expect(run.last).toMatchObject({ state: 'locked', anchored: true });
  expect(run.worstDb(2, { anchored: true })).toBeLessThan(GOOD_DB);
});
