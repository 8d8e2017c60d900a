// Kills, reloads and resizes the shards of a site, and restarts its broker and nodes, under lossy and at times
// overloaded streams; then holds one shard under load. Fails on a wrong gain, a revision that goes back, an array that
// starts cold, a restarted node that is not named, or memory that grows.
import { mkdtempSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { createRandom } from '../simulators/index.js';
import { CALM_RATE, NODES, WRONG_DB } from './arrays.js';
import { startRig } from './rig.js';

const GROWTH_LIMIT = 1.1;
/** After the first three. */
const SHARD_COUNTS = [4, 3, 2, 3];

const { seed, kills, seconds } = new Command('npm run soak --')
  .description('Needs mosquitto. Takes about twenty minutes.')
  .option('--seed <number>', 'of the array and of the faults', Number, 1)
  .option('--kills <count>', 'of daemons', Number, 200)
  .option('--seconds <seconds>', 'for which memory is watched', Number, 180)
  .addHelpText('after', '\nExample:\n  npm run soak -- --seed 2 --seconds 600')
  .parse()
  .opts();

const folder = mkdtempSync(join(tmpdir(), 'gainlock-soak-'));
const random = createRandom(seed);
const rig = await startRig(folder, seed);
const progress = (text) => process.stderr.write(`${text}\n`);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const pick = (items) => items[Math.floor(random.uniform() * items.length)];
const [flooded] = rig.arrays;
const metric = (name) => rig.metric(rig.shardOf(flooded), name);
const tally = {
  'broker restarts': 0,
  resizes: 0,
  reloads: 0,
  'node restarts': 0,
  'damaged files': 0,
  'emptied disks': 0,
};

/** A node's count starts again at 0. It stays so through the next kills, once the status has named it. */
async function restartNode(array) {
  const node = Math.floor(random.uniform() * NODES);
  array.restarted = { node, lost: array.site.lastSequence() + 1n };
  await rig.until(`word of node n${node} of ${array.id}`, () =>
    array.problems.some((text) => text.includes(`"n${node}"`)),
  );
  tally['node restarts']++;
}

async function killShard(round) {
  const array = round % 10 === 4 ? flooded : pick(rig.arrays);
  const shard = rig.shardOf(array);
  await rig.kill(shard);
  if (round % 10 === 5) {
    rmSync(rig.stateDirectory(shard), { recursive: true });
    tally['emptied disks']++;
  } else if (round % 10 === 8) {
    truncateSync(rig.newestStateFile(shard, array), 100);
    tally['damaged files']++;
  }
  rig.start(shard);
  if (round % 10 !== 0) return;
  // This kill comes during start-up.
  await sleep(random.uniform() * 1500);
  await rig.kill(shard);
  rig.start(shard);
}

async function breakThings() {
  for (let round = 0; rig.kills() < kills; round++) {
    flooded.rate = round % 10 === 4 ? Number.POSITIVE_INFINITY : CALM_RATE;
    await rig.relock();
    await sleep(random.uniform() * (round % 10 === 4 ? 6000 : 1000));
    if (round % 10 === 1) for (const array of rig.arrays) array.restarted = undefined;
    if (round % 10 === 6) await restartNode(pick(rig.arrays));
    if (round % 5 === 2) {
      await rig.restartBroker(random.uniform() * 1000);
      tally['broker restarts']++;
      await rig.relock();
    }
    if (round % 10 === 3) {
      await rig.reloadThrice(2000 + round);
      tally.reloads += 3;
    }
    if (round % 10 === 9) await rig.resize(SHARD_COUNTS[tally.resizes++ % SHARD_COUNTS.length]);
    else await killShard(round);
    progress(`kill ${rig.kills()} of ${kills}`);
  }
  await rig.relock();
}

/** Resident megabytes once a second, overloaded for the first half of every 20 s. */
async function watchMemory() {
  const megabytes = [];
  for (let second = 0; second < seconds; second++) {
    flooded.rate = second % 20 < 10 ? Number.POSITIVE_INFINITY : CALM_RATE;
    await sleep(1000);
    megabytes.push((await metric('process_resident_memory_bytes')) / 1e6);
    if (second % 20 === 19) progress(`${second + 1} s of ${seconds}: ${megabytes.at(-1).toFixed(0)} MB`);
  }
  // The first third is for warming up.
  const third = Math.floor(seconds / 3);
  return [median(megabytes.slice(third, 2 * third)), median(megabytes.slice(2 * third))];
}

try {
  await breakThings();
  const [middle, late] = await watchMemory();
  const skipped = await metric('gainlock_skipped_batches_total');
  const incomplete = await metric('gainlock_incomplete_snapshots_total');
  const { trusted, errorsDb, revisionsBack, cold } = rig.seen;
  const wrong = errorsDb.filter((db) => !(db <= WRONG_DB)).length;
  const worst = errorsDb.reduce((a, b) => Math.max(a, b)).toFixed(1);
  const findings = [
    [
      wrong === 0,
      `${wrong} wrong of ${errorsDb.length} locked or holding updates judged (${trusted} seen); worst ${worst} dB, median ${median(errorsDb).toFixed(1)} dB, limit ${WRONG_DB}`,
    ],
    [revisionsBack === 0, `${revisionsBack} revisions went back`],
    [cold === 0, `${cold} updates were acquiring after their array's first lock`],
    [
      skipped > 0 && incomplete > 0,
      `the overloaded shard skipped ${skipped} batches, and had ${incomplete} incomplete snapshots`,
    ],
    [
      late <= GROWTH_LIMIT * middle,
      `memory ${middle.toFixed(0)} MB, then ${late.toFixed(0)} MB (medians of the last two thirds of ${seconds} s)`,
    ],
  ];
  console.log(
    [`${rig.kills()} daemon kills`, ...Object.entries(tally).map(([what, count]) => `${count} ${what}`)].join(', '),
  );
  for (const [holds, figure] of findings) console.log(`${holds ? 'ok  ' : 'FAIL'} ${figure}`);
  process.exitCode = findings.every(([holds]) => holds) ? 0 : 1;
} finally {
  await rig.stop();
  rmSync(folder, { recursive: true, force: true });
}
