import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { trueErrorDb } from '../simulators/index.js';
import { openLink } from '../src/mqtt/connection.js';
import { decodeGainUpdate, gainsOf } from '../src/wire/gain-update.js';
import { gainUpdateToJson } from '../src/wire/gain-update-json.js';
import { createSite, spawnDaemon } from '../test/support/site.js';

export const WRONG_DB = -25;
const BLOCK = 64;
const STEP = 4 * BLOCK;
const LOCK_PATIENCE_MS = 60_000;
const REMEMBERED_BLOCKS = 100_000;

async function brokerOn(folder) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const config = join(folder, 'mosquitto.conf');
  writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`);
  const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin', '/usr/local/sbin'].join(delimiter) };
  let child = null;
  async function start() {
    child = spawn('mosquitto', ['-c', config], { stdio: 'ignore', env });
    await once(child, 'spawn').catch(() => Promise.reject(new Error('The soak needs mosquitto. Install it.')));
  }
  await start();
  return { url: `mqtt://127.0.0.1:${port}`, start, kill: () => child.kill('SIGKILL') && once(child, 'exit') };
}

/** Mosquitto, a daemon, a drifting array on a lossy network, and a subscriber that holds every update against the truth. */
export async function startRig(folder, seed) {
  const broker = await brokerOn(folder);
  const site = createSite(folder, {
    seed,
    sensors: 24,
    simulation: { drift: { step: 0.0002, every: 128 } },
    network: { nodes: 6, loss: 0.01, duplicates: 0.05, reordering: 0.1 },
  });
  const config = site.writeConfig({
    broker: { url: broker.url },
    roof: { batch: { size: 128 } },
    state: { history: { intervalMs: 200, maxMegabytes: 0.2 } },
  });
  const [nodes, subscriber] = [openLink({ url: broker.url }), openLink({ url: broker.url })];
  const truths = new Map();
  const seen = { locked: 0, errorsDb: [], revisionsBack: 0, forgotten: 0 };
  let revision = 0n;
  let daemon = spawnDaemon(config);
  let rate = 1000;

  subscriber.messages('gainlock/roof/gains').subscribe(({ payload }) => {
    const update = decodeGainUpdate(payload);
    const [band] = update.bands;
    if (update.revision < revision) seen.revisionsBack++;
    const isNew = update.revision > revision;
    revision = update.revision;
    if (band.state === 'acquiring' && seen.locked > 0) seen.forgotten++;
    if (band.state !== 'locked' || !isNew) return;
    seen.locked++;
    const truth = truths.get(Math.floor(Number(band.lastSequence) / BLOCK));
    if (!truth) return;
    const errorDb = trueErrorDb(site.array.scene.models[0], truth, gainsOf(band));
    seen.errorsDb.push(errorDb);
    if (errorDb > WRONG_DB)
      console.error(`wrong by ${errorDb.toFixed(1)} dB: ${JSON.stringify(gainUpdateToJson(update))}`);
  });

  async function stream() {
    while (rate > 0) {
      const pause = sleep((1000 * STEP) / rate);
      for (const [{ sequences, truth }] of await site.publish(nodes, STEP, { qos: 0, block: BLOCK })) {
        const index = Number(sequences[0]) / BLOCK;
        truths.set(index, truth).delete(index - REMEMBERED_BLOCKS);
      }
      await pause;
    }
  }
  const streaming = stream();

  return {
    seen,
    /** Waits for the next locked update. */
    async relock() {
      const { locked } = seen;
      for (const deadline = performance.now() + LOCK_PATIENCE_MS; seen.locked === locked; await sleep(20)) {
        if (performance.now() > deadline) throw new Error(`No lock for a minute. The daemon's log:\n${daemon.log()}`);
      }
    },
    setRate(snapshotsPerSecond) {
      rate = snapshotsPerSecond;
    },
    async killDaemon() {
      if ((await daemon.kill()) !== null) throw new Error(`The daemon had exited by itself:\n${daemon.log()}`);
    },
    startDaemon() {
      daemon = spawnDaemon(config);
    },
    async restartBroker(downMs) {
      await broker.kill();
      await sleep(downMs);
      await broker.start();
    },
    /** A kill between two renames leaves only the previous one. */
    newestStateFile: () =>
      ['state.json', 'state.previous.json'].map((name) => join(folder, 'state/roof', name)).find(existsSync),
    async metric(name) {
      const text = await (await fetch(`${(await daemon.started).dashboard}/metrics`)).text();
      return Number(new RegExp(`^${name}\\S* (.*)$`, 'm').exec(text)[1]);
    },
    async stop() {
      rate = 0;
      await Promise.all([streaming, daemon.kill(), nodes.close(), subscriber.close()]);
      await broker.kill();
    },
  };
}
