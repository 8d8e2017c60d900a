import { setTimeout as sleep } from 'node:timers/promises';
import { startSite } from './support/daemon.js';
import { figure, median, quantile } from './support/figures.js';
import { standardArray } from './support/inputs.js';

const PAUSE_MS = 20;

/** One batch at a time, as one message. The daemon's metrics, read between batches, give each one's solve time. */
export default async function* (context) {
  const site = await startSite(context, standardArray());
  await site.sendFlatOut(2, 1);
  const count = context.quick ? 100 : 1000;
  const [totals, overheads] = [[], []];
  let solved = (await site.metrics()).gainlock_solve_seconds_sum;
  for (let batch = 0; batch < count; batch++) {
    if (batch % 200 === 0) context.progress(`batch ${batch} of ${count}`);
    await sleep(PAUSE_MS);
    const start = performance.now();
    await site.reach(await site.send());
    const totalMs = performance.now() - start;
    const before = solved;
    solved = (await site.metrics()).gainlock_solve_seconds_sum;
    totals.push(totalMs);
    overheads.push(totalMs - 1000 * (solved - before));
  }
  const spread = (values) => `median ${figure(median(values))} ms, p99 ${figure(quantile(values, 0.99))} ms`;
  yield {
    what: `Last snapshot of a batch to gains at a subscriber, unloaded, ${count} batches`,
    result: `${spread(totals)}; beyond the solve: ${spread(overheads)}`,
    target: 'p99 within 20 ms of the solve time',
    met: quantile(overheads, 0.99) <= 20 && site.isLocked(),
  };
}
