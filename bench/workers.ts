import { WorkerPool } from '../src/daemon/workers/pool.js';
import { figure, median } from './support/figures.js';
import { BATCH, standardArray } from './support/inputs.js';

const ARRAYS = 8;
const RECORDED_BATCHES = 32;

/** The daemon's pool alone, so that no broker or load generator takes one of the cores. */
export default async function* ({ quick, progress, onEnd }) {
  const arrays = Array.from({ length: ARRAYS }, (_, index) => {
    const array = standardArray(index + 1);
    const recording = Array.from({ length: RECORDED_BATCHES }, () => array.next(BATCH)[0].samples);
    return { setup: { model: array.scene.models[0] }, recording };
  });

  /** Returns a function that has every array solve some batches, one after another, and gives the rate. */
  function startPool(size) {
    const pool = new WorkerPool(size);
    onEnd(() => pool.close());
    const solvers = arrays.map(({ setup, recording }) => {
      const [band] = pool.attach({ bands: [setup], memories: [], onSkip: () => {} });
      let next = 0;
      return async (count) => {
        let result = null;
        for (const end = next + count; next < end; next++) {
          const sequences = new BigUint64Array(BATCH).map((_, row) => BigInt(next * BATCH + row));
          const job = {
            kind: 'batch',
            band: 0,
            batch: { sequences, samples: recording[next % RECORDED_BATCHES].slice() },
          };
          result = await new Promise((onDone, onError) => band.submit({ job, onDone, onError }));
        }
        if (result.report.setback) throw new Error(`an array is not locked: ${result.report.setback.cause}`);
      };
    });
    return async (count) => {
      const start = performance.now();
      await Promise.all(solvers.map((solve) => solve(count)));
      return (1000 * ARRAYS * count) / (performance.now() - start);
    };
  }

  const pools = [startPool(1), startPool(2)];
  const rates = [[], []];
  // Until the compiler has settled, its threads take a share of the cores.
  progress('locking and warming up');
  for (const rate of pools) await rate(quick ? 20 : 600);
  for (let round = 1; round <= (quick ? 1 : 5); round++) {
    progress(`round ${round}`);
    for (const [index, rate] of pools.entries()) rates[index].push(await rate(quick ? 30 : 100));
  }
  const [one, two] = rates.map(median);
  yield {
    what: 'Eight arrays of 64 sensors, two workers against one',
    result: `${figure(two / one)}x (${figure(two)} against ${figure(one)} batches a second)`,
    target: 'At least 1.7x',
    met: two >= 1.7 * one,
  };
}
