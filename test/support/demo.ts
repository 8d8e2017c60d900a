import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { until } from './broker.js';
import { BIN, scratchFolder } from './cli.js';

/** Runs `gainlock demo` on free ports, with its working and temporary files in `folder`. */
export async function startDemo(args: string[] = [], env = {}) {
  const folder = scratchFolder();
  const options = { cwd: folder, env: { ...process.env, TMPDIR: folder, ...env } };
  const child = spawn(process.execPath, [BIN, 'demo', '--mqtt-port', '0', '--http-port', '0', ...args], options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close').then(([status]) => status);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  const url = await until(() => /Dashboard +(\S+)/.exec(output.stdout)?.[1]);
  return { child, folder, output, ended, url };
}
