import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { shardOf } from '../src/config/shard.js';
import { spawnDaemon } from '../test/support/site.js';
import { playArrays } from './arrays.js';
import { brokerOn } from './broker.js';

const IDS = ['roof', 'lab', 'hall', 'mast', 'pier', 'dome'];
const FIRST_SHARDS = 3;
const PATIENCE_MS = 60_000;

/** Mosquitto, the arrays, and shards of one config, with the means to break each. */
export async function startRig(folder, seed) {
  const broker = await brokerOn(folder);
  const { arrays, seen, stop } = playArrays(folder, broker.url, IDS, seed);
  const writeConfig = ({ ids = IDS, maxWaitMs = 2000 } = {}) =>
    arrays[0].site.writeConfig({
      broker: { url: broker.url },
      more: ids.slice(1),
      roof: { batch: { size: 128, maxWaitMs } },
      state: { history: { intervalMs: 200, maxMegabytes: 0.2 } },
    });
  const config = writeConfig();
  const shards = [];
  const stateDirectory = (shard) => join(folder, `state-${shard}`);
  let count = FIRST_SHARDS;
  let kills = 0;

  function start(shard) {
    shards[shard] = spawnDaemon(config, '--shard', `${shard}/${count}`, '--state-directory', stateDirectory(shard));
  }

  async function kill(shard) {
    if ((await shards[shard].kill()) !== null)
      throw new Error(`A daemon had exited by itself:\n${shards[shard].log()}`);
    kills++;
  }

  async function until(what, condition) {
    for (const deadline = performance.now() + PATIENCE_MS; !condition(); await sleep(20)) {
      if (performance.now() < deadline) continue;
      throw new Error(`No ${what} for a minute. The daemons' logs:\n${shards.map((shard) => shard.log()).join('\n')}`);
    }
  }

  /** Resolves with whether each shard followed it. */
  async function reload() {
    await until('start of every shard', () => shards.every((shard) => shard.log().includes('"msg":"online"')));
    return (await Promise.all(shards.map((shard) => shard.reload()))).map(({ msg }) => msg === 'reloaded');
  }

  for (let shard = 0; shard < count; shard++) start(shard);
  return {
    arrays,
    seen,
    start,
    kill,
    until,
    stateDirectory,
    kills: () => kills,
    shardOf: ({ id }) => shardOf(id, count),
    /** Waits for two more locked updates of every array, since one may have been under way. */
    relock() {
      const before = arrays.map(({ locks }) => locks);
      return until('lock of every array', () => arrays.every(({ locks }, index) => locks > before[index] + 1));
    },
    /** In the order that the manual gives, in which no array has two daemons. */
    async resize(newCount) {
      while (shards.length > newCount) {
        await kill(shards.length - 1);
        shards.pop();
      }
      count = newCount;
      for (const shard of shards.keys()) {
        await kill(shard);
        start(shard);
      }
      while (shards.length < newCount) start(shards.length);
    },
    /** Changes every array's setting, drops two arrays, spoils the file, and then brings the two back. */
    async reloadThrice(maxWaitMs) {
      writeConfig({ ids: IDS.slice(0, -2), maxWaitMs });
      const smaller = await reload();
      writeFileSync(config, 'arrays: [');
      const spoilt = await reload();
      writeConfig({ maxWaitMs });
      if ([...smaller, ...(await reload())].includes(false) || spoilt.includes(true)) {
        throw new Error('A reload refused a good config, or followed a bad one.');
      }
    },
    async restartBroker(downMs) {
      await broker.kill();
      await sleep(downMs);
      await broker.start();
    },
    /** A kill between two renames leaves only the previous one. */
    newestStateFile: (shard, { id }) =>
      ['state.json', 'state.previous.json'].map((name) => join(stateDirectory(shard), id, name)).find(existsSync),
    /** Summed over its labels. */
    async metric(shard, name) {
      const text = await (await fetch(`${(await shards[shard].started).dashboard}/metrics`)).text();
      return [...text.matchAll(new RegExp(`^${name}\\S* (.*)$`, 'gm'))].reduce(
        (sum, [, value]) => sum + Number(value),
        0,
      );
    },
    async stop() {
      await Promise.all([stop(), ...shards.map((shard) => shard.kill())]);
      await broker.kill();
    },
  };
}
