import { expect, test } from 'vitest';
import { JobQueue, MAX_LAG_MS } from '../../../src/daemon/workers/job-queue.js';
import { LIMITS } from '../../../src/limits.js';

function rig(samples = new Float32Array(2)) {
  const skipped = [];
  const queue = new JobQueue(LIMITS.pendingBytes, (batch) => skipped.push(batch.id));
  const push = (id, now) => queue.push({ id, job: { kind: 'batch', batch: { id, samples, sequences: samples } } }, now);
  return { queue, skipped, push };
}

test('the backlog behind one slow acquisition is worked off whole', () => {
  const { queue, skipped, push } = rig();
  for (let id = 0; id < 100; id++) push(id, 0);
  const taken = [queue.take(0).id];
  for (let now = 10_000; queue.length > 0; now += 2) taken.push(queue.take(now).id);
  expect(taken).toEqual([...Array(100).keys()]);
  expect(skipped).toEqual([]);
});

test('under lasting overload the oldest batches are skipped, and the estimate stays fresh', () => {
  const { queue, skipped, push } = rig();
  let taken = 0;
  for (let now = 0; now < 60_000; now += 10) {
    push(now, now);
    if (now % 100 !== 0) continue;
    expect(now - queue.take(now).id).toBeLessThanOrEqual(MAX_LAG_MS);
    taken++;
  }
  expect(taken + skipped.length + queue.length).toBe(6000);
  expect(skipped).toEqual(skipped.toSorted((a, b) => a - b));
});

test('memory is bounded, and neither a request nor the newest batch is skipped', () => {
  const { queue, skipped, push } = rig({ byteLength: LIMITS.pendingBytes / 5 });
  queue.push({ id: 'freeze', job: { kind: 'control' } }, 0);
  for (let id = 0; id < 5; id++) push(id, 0);
  expect(skipped).toEqual([0, 1, 2]);
  expect([1, 2, 3].map(() => queue.take(0).id)).toEqual(['freeze', 3, 4]);
});
