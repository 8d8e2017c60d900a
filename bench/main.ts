import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Argument, Command } from 'commander';
import { messageOf } from '../src/errors.js';
import { CAN_PIN } from './support/processes.js';

// Each benchmark is the file of its name. It yields rows of { what, result, target, met }.
const USUAL = [
  'accuracy',
  'tracking',
  'cold-lock',
  'first-lock',
  'bearings',
  'audio',
  'rooms',
  'survey',
  'workers',
  'live',
  'listen',
  'latency',
  'growth',
  'memory',
];
const LONG = ['real', 'honesty', 'covariances', 'endurance', 'site', 'start-up'];

const program = new Command('npm run bench --')
  .description(`Prints a Markdown table of results beside their targets. ${LONG.join(', ')} run only if named.`)
  .addArgument(new Argument('[names...]', 'the benchmarks to run').choices([...USUAL, ...LONG]))
  .option('--quick', 'short runs, to see that each works; the figures are rough')
  .option('--data <folder>', 'the recordings of real arrays, for `real`')
  .addHelpText('after', '\nExample:\n  npm run bench -- tracking live')
  .parse();
const { quick = false, data } = program.opts();

console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.versions.node}.` +
    `${CAN_PIN ? '' : ' Without taskset, nothing is pinned to one core.'}${quick ? ' Quick mode.' : ''}\n`,
);
console.log('| What | Result | Target | Met |\n|---|---|---|---|');
for (const name of program.args.length > 0 ? program.args : USUAL) {
  const folder = mkdtempSync(join(tmpdir(), 'gainlock-bench-'));
  const cleanups = [];
  async function cleanUp() {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
    rmSync(folder, { recursive: true, force: true });
  }
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.removeAllListeners(signal).once(signal, () => cleanUp().finally(() => process.exit(1)));
  }
  const progress = (text) => console.error(`${name}: ${text}`);
  try {
    const { default: benchmark } = await import(`./${name}.js`);
    for await (const row of benchmark({
      data: data && resolve(process.env.INIT_CWD ?? '', data),
      folder,
      quick,
      progress,
      onEnd: (cleanup) => cleanups.push(cleanup),
    })) {
      const verdict = row.met === undefined ? '' : row.met ? 'yes' : 'NO';
      if (row.met === false) process.exitCode = 1;
      console.log(`| ${row.what} | ${row.result} | ${row.target ?? ''} | ${verdict} |`);
    }
  } catch (error) {
    console.log(`| ${name} | failed: ${messageOf(error).replace(/[\s|]+/g, ' ')} | | NO |`);
    process.exitCode = 1;
  } finally {
    await cleanUp();
  }
}
