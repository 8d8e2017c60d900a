// How often wrong gains are published, and how often a sound array fails to lock. Every run goes to a CSV file.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { quantile } from '../src/linalg/statistics.js';
import { packagePath } from '../src/package-root.js';
import { FIRST_SCENES, SCENES } from '../test/support/trials.js';

/** Fixed before the first run. `SEED` starts another set, whose runs get a file of their own. */
const FIRST_SEED = Number(process.env.SEED ?? 17_000);
/** Each scene gets these on each of its arrays: four at each noise level, unless `COUNT` gives another number. */
const SEEDS = Array.from({ length: Number(process.env.COUNT ?? 16) }, (_, k) => FIRST_SEED + k);
const FILE = process.env.SEED ? `honesty-${FIRST_SEED}.csv` : 'honesty.csv';
/** Shares of the runs that published gains, in all scenes and in the first 18; and of the sound arrays. */
const LIMITS = { wrong: 0.002, wrongAtFirst: 0.0056, locked: 0.95, barDegrees: 15 };

const share = (count, of) => `${count} of ${of} (${((100 * count) / of).toFixed(2)}%)`;
const count = (runs, key) => runs.filter((run) => run[key]).length;

/** Wide bars are never wrong, so their widths go with every count. */
function summaryOf(runs) {
  const published = runs.filter((run) => run.barDegrees !== undefined);
  const bars = published.map((run) => run.barDegrees);
  const widths = [0.5, 0.9].map((part) => quantile(bars, part).toFixed(1));
  const [wrong, wrongGains] = [count(runs, 'wrong'), count(runs, 'wrongGains')];
  const shifts = published.flatMap((run) => run.barShiftDegrees || []);
  const pointing = shifts.length > 0 ? `; pointing bars ${quantile(shifts, 0.5).toFixed(1)}°` : '';
  return {
    rate: wrong / published.length,
    gainsRate: wrongGains / published.length,
    text: published.length
      ? `${share(wrong, published.length)} that published were wrong, ${wrong - wrongGains} in the ramp alone; bars ${widths[0]}°, and ${widths[1]}° at the 90% point${pointing}`
      : 'none published',
  };
}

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
      result: `${count(some, 'locked')} of ${some.length} end locked; ${summaryOf(some).text}`,
    };
  }

  const path = quick ? join(folder, FILE) : packagePath(`bench/results/${FILE}`);
  const columns =
    'scene array seed snrDb size states evidence degrees barDegrees db barDb shiftDegrees barShiftDegrees wrongGains wrong'.split(
      ' ',
    );
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, stringify(runs, { header: true, columns, cast: { boolean: (value) => String(Number(value)) } }));

  const sound = runs.filter((run) => run.sound);
  const locked = count(sound, 'locked');
  const [all, first] = [runs, runs.filter(({ scene }) => scene in FIRST_SCENES)].map(summaryOf);
  const widest = Math.max(...runs.map((run) => run.lockedBarDegrees));
  yield { what: 'All scenes', result: all.text, target: 'under 0.2%', met: all.rate < LIMITS.wrong };
  yield {
    what: 'The first 18 scenes',
    result: first.text,
    target: 'under 0.56%, ramps aside',
    met: first.gainsRate < LIMITS.wrongAtFirst,
  };
  yield {
    what: 'The widest bars that a run ends locked with',
    result: `${widest.toFixed(1)}°`,
    target: '15° at most',
    met: widest <= LIMITS.barDegrees,
  };
  yield {
    what: 'Sound arrays that end locked',
    result: share(locked, sound.length),
    target: '95%',
    met: locked >= LIMITS.locked * sound.length,
  };
}
