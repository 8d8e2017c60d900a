import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRandom, planeWaveScene, simulateArray, spiralArray, trueErrorDb } from '../../simulators/index.js';
import { createNetwork } from '../../simulators/network.js';
import { packagePath } from '../../src/package-root.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';

// Free of the test runner, so that the soak can use it too.

export const BATCH = 128;
const BLOCK = 32;

/** A simulated array called `roof`, the nodes that publish it, and a config for it in `folder`. */
export function createSite(
  folder,
  { seed = 1, sensors = 16, frequencies = [2000], scene = {}, simulation = {}, network = {} } = {},
) {
  const positions = spiralArray(sensors);
  writeFileSync(join(folder, 'roof.csv'), `sensor,x,y,z\n${positions.map((point, i) => `${i},${point}\n`).join('')}`);
  const array = simulateArray({
    scene: planeWaveScene({ positions, frequencies, ...scene }),
    seed,
    gains: { degrees: 60 },
    ...simulation,
  });
  const settings = { sensors, nodes: 4, loss: 0, duplicates: 0.1, reordering: 0.2, faults: [], ...network };
  const nodes = createNetwork(settings, createRandom(seed));
  let truths = [];

  function writeConfig({ roof = {}, more = [], ...top } = {}) {
    const model = { type: 'far-field', geometry: 'roof.csv', speed: 343, frequencies };
    const arrays = ['roof', ...more].map((id) => ({ id, model, batch: { size: BATCH, maxWaitMs: 60_000 }, ...roof }));
    const path = join(folder, 'config.yaml');
    writeFileSync(
      path,
      JSON.stringify({ broker: { embedded: { port: 0 } }, http: { port: 0 }, workers: 1, ...top, arrays }),
    );
    return path;
  }

  /** Publishes the next snapshots, and returns their blocks. `alter` turns each message into those that are sent. */
  async function publish(link, count, { id = 'roof', qos = 1, block = BLOCK, alter = (message) => message } = {}) {
    const send = (messages) =>
      Promise.all(
        messages
          .flatMap(alter)
          .map((each) => link.publish(`gainlock/${id}/snapshots/n${each.node}`, encodeSnapshotBlock(each), { qos })),
      );
    const sent = [];
    for (let done = 0; done < count; done += block) {
      const blocks = array.next(Math.min(block, count - done));
      truths = blocks.map(({ truth }) => truth);
      sent.push(blocks);
      await send(nodes.disorder(nodes.split(blocks)));
    }
    await send(nodes.disorder([]));
    return sent;
  }

  const errorDb = (update, band = 0, options = {}) =>
    trueErrorDb(array.scene.models[band], truths[band], gainsOf(update.bands[band]), options);
  return {
    folder,
    array,
    writeConfig,
    publish,
    errorDb,
    lastSequence: () => nodes.sequenceOf(BigInt(array.position() - 1)),
  };
}

/** `gainlock run` as a process of its own. `started` has its log's first line, with the ports. */
export function spawnDaemon(config, ...flags) {
  const args = [packagePath('dist/src/cli/main.js'), 'run', '--config', config, ...flags];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'close').then(([status]) => status);
  let log = '';
  const started = new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => {
      log += text;
      const line = /^.*"msg":"started".*\n/m.exec(log);
      if (line) resolve(JSON.parse(line[0]));
    });
    exited.then((status) => reject(new Error(`The daemon exited with ${status}:\n${log}`)));
  });
  started.catch(() => {});
  const kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return exited;
  };
  /** Sends SIGHUP, and resolves with the line that the log has on the outcome. */
  function reload() {
    const from = log.length;
    child.kill('SIGHUP');
    return new Promise((resolve, reject) => {
      child.stderr.on('data', function look() {
        const line = /^.*"msg":"(reloaded|the config is not reloaded).*\n/m.exec(log.slice(from));
        if (!line) return;
        child.stderr.off('data', look);
        resolve(JSON.parse(line[0]));
      });
      exited.then((status) => reject(new Error(`The daemon exited with ${status}:\n${log}`)));
    });
  }
  return { started, exited, kill, reload, log: () => log };
}
