import { expect, onTestFinished, test } from 'vitest';
import { planeWaveScene, simulateArray, spiralArray, trueErrorDb } from '../../../simulators/index.js';
import { Verdict } from '../../../src/calibration/verdict/verdict.js';
import { WorkerPool } from '../../../src/daemon/workers/pool.js';

const scene = planeWaveScene({ positions: spiralArray(16) });

function startPool(size) {
  const pool = new WorkerPool(size, new URL('faulty-worker.mjs', import.meta.url).href);
  onTestFinished(() => pool.close());
  return pool;
}

function addArray(pool, seed) {
  const array = simulateArray({ scene, seed, gains: { degrees: 60 } });
  const [band] = pool.attach({ bands: [{ model: scene.models[0] }], memories: [], onSkip() {} });
  return (faults = {}) => {
    const [{ truth, ...batch }] = array.next(128);
    return new Promise((resolve, onError) => {
      const onDone = ({ report }) =>
        resolve({
          ...new Verdict([{ model: scene.models[0] }], []).judge([report])[0],
          errorDb: trueErrorDb(scene.models[0], truth, report.gains),
        });
      band.submit({ job: { kind: 'batch', band: 0, batch, ...faults }, onDone, onError });
    });
  };
}

test("each band's batches come back in order, whichever thread it shares", async () => {
  const pool = startPool(2);
  const orders = [[], [], []];
  const runs = orders.flatMap((order, seed) => {
    const next = addArray(pool, seed);
    return [1, 2, 3].map(() => next().then(({ lastSequence }) => order.push(lastSequence)));
  });
  await Promise.all(runs);
  expect(orders).toEqual(Array(3).fill([127n, 255n, 383n]));
});

test('a crash costs one batch, and every band of that thread resumes from its memory', async () => {
  const pool = startPool(1);
  const arrays = [addArray(pool, 1), addArray(pool, 2)];
  const before = [];
  for (const next of arrays) before.push(await next());
  await expect(arrays[0]({ crash: true })).rejects.toThrow(/worker thread ended/);
  for (const [index, next] of arrays.entries()) {
    const after = await next();
    expect(after).toMatchObject({ state: 'locked', epoch: before[index].epoch });
    expect(after.errorDb).toBeLessThan(-36);
    expect(after.gains.re[0]).toBeCloseTo(before[index].gains.re[0], 1);
  }
});

test('jobs that never end starve neither a locked array nor a new one', async () => {
  const pool = startPool(1);
  const [locked, slow, fresh] = [1, 2, 3].map((seed) => addArray(pool, seed));
  await Promise.all([locked(), slow()]);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const held = [slow({ gate })];
  expect((await fresh()).lastSequence).toBe(127n);
  held.push(fresh({ gate }));
  expect((await locked()).state).toBe('locked');

  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  expect((await Promise.all(held)).map(({ lastSequence }) => lastSequence)).toEqual([255n, 255n]);
});
