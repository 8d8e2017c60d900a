import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../src/mqtt/connection.js';
import { decodeGainUpdate } from '../../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { DEFAULT_PREFIX, topicOf } from '../../src/wire/topics.js';
import { BATCH, writeConfig } from './inputs.js';
import { BIN } from './processes.js';

const RECORDED_BATCHES = 64;
const PATIENCE_MS = 120_000;

/**
 * `gainlock run` in its own process with the embedded broker, nodes that feed it a recording in a loop, and a
 * subscriber. Every array gets the same snapshots. It resolves once all of them are locked.
 */
export async function startSite(context, array, { ids = ['bench'], nodes = 1, block = BATCH } = {}) {
  const folder = mkdtempSync(join(context.folder, 'site-'));
  const batch = { size: BATCH, maxWaitMs: PATIENCE_MS };
  const daemon = await spawnDaemon(context, await writeConfig(folder, array.scene.models, { ids, array: { batch } }));
  const links = await Promise.all(Array.from({ length: nodes + 1 }, () => connect({ url: daemon.broker })));
  const closeLinks = () => Promise.all(links.map((link) => link.close()));
  context.onEnd(closeLinks);
  const feed = createFeed(array, links.slice(1), ids, block);
  const gains = await followGains(links[0], ids);

  const site = {
    /** Sends the next batch to every array, and returns how many each has now had. */
    send: feed.send,
    /** Resolves when every array's gains have seen this many batches: by default, all that were sent. */
    reach: (batches = feed.sent()) => gains.reach(batches * BATCH - 1),
    isLocked: gains.isLocked,
    metrics: () => readMetrics(daemon.dashboard),
    stop: () => closeLinks().then(daemon.stop),

    /** Sends at a fixed rate, whatever becomes of it. Returns how long after the last batch its gains came. */
    async sendPaced(snapshotsPerSecond, seconds) {
      const start = performance.now();
      const periodMs = (1000 * BATCH) / snapshotsPerSecond;
      for (let due = 0; due < 1000 * seconds; due += periodMs) {
        if (start + due > performance.now()) await sleep(start + due - performance.now());
        await site.send();
      }
      await site.reach();
      return performance.now() - start - 1000 * seconds;
    },

    /** Keeps some batches under way for a time, and returns the snapshots a second that each array got through. */
    async sendFlatOut(seconds, underWay) {
      const [start, first] = [performance.now(), feed.sent()];
      while (performance.now() - start < 1000 * seconds) await site.reach((await site.send()) - underWay + 1);
      await site.reach();
      return ((feed.sent() - first) * BATCH * 1000) / (performance.now() - start);
    },
  };
  // The daemon needs a second block before it trusts a node's clock.
  await site.send();
  do {
    if ((await site.send()) > 10) throw new Error('no lock in ten batches');
    await site.reach();
  } while (!gains.isLocked());
  return site;
}

async function spawnDaemon(context, config) {
  const args = [BIN, 'run', '--config', config, '--mqtt-port', '0', '--http-port', '0'];
  const env = { ...process.env, GAINLOCK_LOG_LEVEL: 'info', GAINLOCK_LOG_FORMAT: 'json' };
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const stop = async () => child.kill('SIGKILL') && once(child, 'exit');
  context.onEnd(stop);
  let addresses = {};
  for await (const line of createInterface(child.stderr)) {
    if (!line.startsWith('{')) throw new Error(line);
    const entry = JSON.parse(line);
    if (entry.dashboard) addresses = entry;
    if (entry.msg === 'online') break;
  }
  child.stderr.resume();
  return { ...addresses, stop };
}

/** Shares the sensors out evenly among the nodes. Each node's samples are cut out beforehand. */
function createFeed(array, links, ids, block) {
  const total = array.scene.sensors;
  const width = total / links.length;
  const [{ samples: recording }] = array.next(RECORDED_BATCHES * BATCH);
  const nodes = links.map((link, index) => ({
    link,
    topics: ids.map((id) => topicOf(DEFAULT_PREFIX, 'snapshots', { array: id, name: `n${index}` })),
    sensors: Array.from({ length: width }, (_, sensor) => index * width + sensor),
    samples: Float32Array.from({ length: recording.length / links.length }, (_, at) => {
      const row = Math.floor(at / (2 * width));
      return recording[2 * (row * total + index * width) + (at % (2 * width))];
    }),
  }));
  let batches = 0;
  async function send() {
    const start = batches++ * BATCH;
    for (let first = start; first < start + BATCH; first += block) {
      const from = 2 * width * (first % (RECORDED_BATCHES * BATCH));
      for (const { link, topics, sensors, samples } of nodes) {
        const part = samples.subarray(from, from + 2 * width * block);
        const payload = encodeSnapshotBlock({ firstSequence: BigInt(first), sensors, samples: part });
        for (const topic of topics) if (!(await link.publish(topic, payload))) throw new Error('a node lost its link');
      }
    }
    return batches;
  }
  return { send, sent: () => batches };
}

async function followGains(link, ids) {
  const bands = new Map(ids.map((id) => [id, undefined]));
  let onUpdate = () => {};
  link.messages(topicOf(DEFAULT_PREFIX, 'gains')).subscribe(({ payload }) => {
    const update = decodeGainUpdate(payload);
    bands.set(update.array, update.bands[0]);
    onUpdate();
  });
  await link.ready();
  const every = (holds) => [...bands.values()].every((band) => band && holds(band));
  return {
    isLocked: () => every(({ state }) => state === 'locked'),
    reach: (sequence) =>
      new Promise((resolve, reject) => {
        const alarm = setTimeout(() => reject(new Error('the gains stopped coming')), PATIENCE_MS + 1000 * ids.length);
        onUpdate = () => every(({ lastSequence }) => lastSequence >= sequence) && resolve(clearTimeout(alarm));
        onUpdate();
      }),
  };
}

/** Each metric by name, summed over its labels. */
async function readMetrics(url) {
  const totals = {};
  const text = await (await fetch(`${url}/metrics`)).text();
  for (const [, name, value] of text.matchAll(/^(\w+)(?:\{.*\})? (\S+)$/gm))
    totals[name] = (totals[name] ?? 0) + +value;
  return totals;
}
