import { spawnSync } from 'node:child_process';
import { packagePath } from '../../src/package-root.js';

const NEVER_LOCKED = 3;
export const BIN = packagePath('dist/src/cli/main.js');

const affinity = spawnSync('taskset', ['-cp', `${process.pid}`], { encoding: 'utf8' });
const core = /(\d+)\s*$/.exec(affinity.stdout ?? '')?.[1];
export const CAN_PIN = core !== undefined;

/** Runs a program to its end on one core, and returns its output and the seconds that it took. */
export function runOnOneCore(...command) {
  const [file, ...args] = CAN_PIN ? ['taskset', '-c', core, ...command] : command;
  const env = { ...process.env, OPENBLAS_NUM_THREADS: '1', OMP_NUM_THREADS: '1', MKL_NUM_THREADS: '1' };
  const start = performance.now();
  const { stdout: output, stderr, status } = spawnSync(file, args, { env, encoding: 'utf8', maxBuffer: 2 ** 30 });
  if (status !== 0 && status !== NEVER_LOCKED) throw new Error(`${command.join(' ')} failed: ${stderr}`);
  return { output, seconds: (performance.now() - start) / 1000 };
}

/** `gainlock calibrate` on one core: its time, start-up included, and its updates. */
export function calibrate(recording, config) {
  const { output, seconds } = runOnOneCore(process.execPath, BIN, 'calibrate', recording, '--config', config, '--json');
  const lines = output.trim().split('\n');
  return { seconds, updates: lines.length, last: JSON.parse(lines.at(-1)) };
}

/** Times one calibrator in a process of its own: see probe.mjs. */
export function probe(setting) {
  const script = packagePath('bench/support/probe.mjs');
  return JSON.parse(runOnOneCore(process.execPath, script, JSON.stringify(setting)).output);
}
