// Kills the daemon and the broker under a lossy, at times overloaded stream, then holds one daemon under load.
// Fails on a wrong locked gain, a revision that goes back, a restart that forgets, or memory that grows.
import { mkdtempSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { createRandom } from '../simulators/index.js';
import { startRig, WRONG_DB } from './rig.js';

const GROWTH_LIMIT = 1.1;
const CALM_RATE = 4000;

const { seed, kills, seconds } = new Command('npm run soak --')
  .description('Needs mosquitto. Takes about seven minutes.')
  .option('--seed <number>', 'of the array and of the faults', Number, 1)
  .option('--kills <count>', 'of the daemon; the broker is killed a fifth as often', Number, 50)
  .option('--seconds <seconds>', 'for which memory is watched', Number, 180)
  .addHelpText('after', '\nExample:\n  npm run soak -- --seed 2 --seconds 600')
  .parse()
  .opts();

const folder = mkdtempSync(join(tmpdir(), 'gainlock-soak-'));
const random = createRandom(seed);
const rig = await startRig(folder, seed);
const progress = (text) => process.stderr.write(`${text}\n`);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const tally = { kills: 0, brokerRestarts: 0, damagedFiles: 0, emptiedDisks: 0 };

async function breakThings() {
  while (tally.kills < kills) {
    const round = tally.kills;
    rig.setRate(round % 10 === 4 ? Number.POSITIVE_INFINITY : CALM_RATE);
    await rig.relock();
    await sleep(random.uniform() * (round % 10 === 4 ? 6000 : 1500));
    if (round % 5 === 2) {
      await rig.restartBroker(random.uniform() * 1000);
      tally.brokerRestarts++;
      await rig.relock();
    }
    await rig.killDaemon();
    tally.kills++;
    if (round % 10 === 5) {
      rmSync(join(folder, 'state'), { recursive: true });
      tally.emptiedDisks++;
    } else if (round % 10 === 8) {
      truncateSync(rig.newestStateFile(), 100);
      tally.damagedFiles++;
    }
    rig.startDaemon();
    // Every so often the next kill comes during start-up.
    if (round % 10 === 0) {
      await sleep(random.uniform() * 1000);
      await rig.killDaemon();
      rig.startDaemon();
    }
    progress(`kill ${tally.kills} of ${kills}`);
  }
  await rig.relock();
}

/** Resident megabytes once a second, overloaded for the first half of every 20 s. */
async function watchMemory() {
  const megabytes = [];
  for (let second = 0; second < seconds; second++) {
    rig.setRate(second % 20 < 10 ? Number.POSITIVE_INFINITY : CALM_RATE);
    await sleep(1000);
    megabytes.push((await rig.metric('process_resident_memory_bytes')) / 1e6);
    if (second % 20 === 19) progress(`${second + 1} s of ${seconds}: ${megabytes.at(-1).toFixed(0)} MB`);
  }
  // The first third is for warming up.
  const third = Math.floor(seconds / 3);
  return [median(megabytes.slice(third, 2 * third)), median(megabytes.slice(2 * third))];
}

try {
  await breakThings();
  const [middle, late] = await watchMemory();
  const skipped = await rig.metric('gainlock_skipped_batches_total');
  const incomplete = await rig.metric('gainlock_incomplete_snapshots_total');
  const { locked, errorsDb, revisionsBack, forgotten } = rig.seen;
  const wrong = errorsDb.filter((db) => db > WRONG_DB).length;
  const worst = errorsDb.reduce((a, b) => Math.max(a, b)).toFixed(1);
  const findings = [
    [
      wrong === 0,
      `${wrong} wrong of ${errorsDb.length} locked updates judged (${locked} seen); worst ${worst} dB, median ${median(errorsDb).toFixed(1)} dB, limit ${WRONG_DB}`,
    ],
    [revisionsBack === 0, `${revisionsBack} revisions went back`],
    [forgotten === 0, `${forgotten} updates were acquiring after the first lock`],
    [
      skipped > 0 && incomplete > 0,
      `the last daemon skipped ${skipped} batches, and had ${incomplete} incomplete snapshots`,
    ],
    [
      late <= GROWTH_LIMIT * middle,
      `memory ${middle.toFixed(0)} MB, then ${late.toFixed(0)} MB (medians of the last two thirds of ${seconds} s)`,
    ],
  ];
  console.log(
    `${tally.kills} daemon kills, ${tally.brokerRestarts} broker restarts, ${tally.damagedFiles} damaged files, ${tally.emptiedDisks} emptied disks`,
  );
  for (const [holds, figure] of findings) console.log(`${holds ? 'ok  ' : 'FAIL'} ${figure}`);
  process.exitCode = findings.every(([holds]) => holds) ? 0 : 1;
} finally {
  await rig.stop();
  rmSync(folder, { recursive: true, force: true });
}
