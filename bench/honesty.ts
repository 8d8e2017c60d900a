// How often wrong gains are published, and how often a sound array fails to lock. Every run goes to a CSV file.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { packagePath } from '../src/package-root.js';
import { SCENES } from '../test/support/trials.js';

/** Fixed before the first run. `SEED` starts another set, whose runs get a file of their own. */
const FIRST_SEED = Number(process.env.SEED ?? 12_000);
/** Each scene gets these on each of its arrays: four at each noise level. */
const SEEDS = Array.from({ length: 16 }, (_, k) => FIRST_SEED + k);
const FILE = process.env.SEED ? `honesty-${FIRST_SEED}.csv` : 'honesty.csv';
const LIMITS = { wrong: 0.005, locked: 0.95 };

const share = (count, of) => `${count} of ${of} (${((100 * count) / of).toFixed(2)}%)`;
const count = (runs, key) => runs.filter((run) => run[key]).length;

export default async function* ({ quick, folder, progress, onEnd }) {
  const workers = Array.from({ length: availableParallelism() }, () =>
    fork(packagePath('bench/support/trials-worker.ts')),
  );
  for (const worker of workers) {
    worker.on('exit', (status) => status && worker.emit('error', new Error('a trial threw an error')));
    onEnd(() => worker.kill());
  }
  const runs = [];
  for (const [scene, { on, sound = false }] of Object.entries(SCENES)) {
    progress(scene);
    const trials = on.flatMap((array) => (quick ? SEEDS.slice(2, 3) : SEEDS).map((seed) => [scene, array, seed]));
    const some = [];
    const waiting = trials.entries();
    await Promise.all(
      workers.map(async (worker) => {
        for (const [index, trial] of waiting) {
          worker.send(trial);
          some[index] = { ...(await once(worker, 'message'))[0], sound };
        }
      }),
    );
    for (const run of some.filter(({ wrong }) => wrong)) progress(JSON.stringify(run));
    runs.push(...some);
    yield {
      what: scene,
      result: `${count(some, 'wrong')} wrong and ${count(some, 'locked')} locked, of ${some.length}`,
    };
  }

  const path = quick ? join(folder, FILE) : packagePath(`bench/results/${FILE}`);
  const columns = 'scene array seed snrDb size states evidence degrees barDegrees db barDb wrong'.split(' ');
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, stringify(runs, { header: true, columns, cast: { boolean: (value) => String(Number(value)) } }));

  const sound = runs.filter((run) => run.sound);
  const [wrong, locked] = [count(runs, 'wrong'), count(sound, 'locked')];
  yield {
    what: 'Runs with wrong gains',
    result: share(wrong, runs.length),
    target: '0.5% at most',
    met: wrong <= LIMITS.wrong * runs.length,
  };
  yield {
    what: 'Sound arrays that end locked',
    result: share(locked, sound.length),
    target: '95%',
    met: locked >= LIMITS.locked * sound.length,
  };
}
