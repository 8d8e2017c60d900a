import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { planeWaveScene, simulateArray, spiralArray } from '../../simulators/index.js';
import { packagePath } from '../../src/package-root.js';
import { until } from '../support/broker.js';
import { BIN, scratchFolder } from '../support/cli.js';

export const SENSORS = 16;
export const BATCH = 128;

/** The text of each fenced block in a page of the manual. */
export function blocksIn(page, language = '') {
  const blocks = readFileSync(packagePath(`docs/${page}`), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].filter((block) => block[1] === language).map((block) => block[2]);
}

/** A program that is killed when the test ends, and what it has printed. */
export function startProgram(file, args, env = {}) {
  const child = spawn(file, args, { env: { ...process.env, ...env } });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (text) => {
      printed[name] += text;
    });
  }
  onTestFinished(async () => void (child.kill('SIGKILL') && (await once(child, 'exit'))));
  return { child, printed };
}

/** `gainlock run` on one simulated array, `roof`. It resolves once the ports are open. */
export async function runDaemon(broker) {
  const folder = scratchFolder();
  const positions = spiralArray(SENSORS);
  writeFileSync(join(folder, 'roof.csv'), `sensor,x,y,z\n${positions.map((at, id) => `s${id},${at}\n`).join('')}`);
  const model = { type: 'far-field', geometry: 'roof.csv', speed: 343, frequencies: [2000] };
  const arrays = [{ id: 'roof', model, batch: { size: BATCH } }];
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify({ broker, http: { port: 0 }, arrays }));
  const { child, printed } = startProgram(process.execPath, [BIN, 'run', '--config', join(folder, 'config.yaml')]);
  const started = JSON.parse(await until(() => /^.*"msg":"started"}$/m.exec(printed.stderr)?.[0]));
  const array = simulateArray({ scene: planeWaveScene({ positions }), seed: 1, gains: { degrees: 60 } });
  return { child, array, brokerUrl: started.broker, httpUrl: started.dashboard, log: () => printed.stderr };
}
