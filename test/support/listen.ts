import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { until } from './broker.js';
import { BIN } from './cli.js';

export const FREE_PORTS = ['--mqtt-port', '0', '--http-port', '0'];

/** `gainlock listen` as a process of its own, which is killed when the current test ends. */
export function startListen(args, { cwd = undefined, env = {} } = {}) {
  const child = spawn(process.execPath, [BIN, 'listen', ...args, ...FREE_PORTS], {
    cwd,
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'close').then(([status]) => status);
  const [output, log] = [child.stdout, child.stderr].map((stream) => {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk));
    return () => Buffer.concat(chunks);
  });
  return {
    output,
    exited,
    log: () => `${log()}`,
    started: async () => JSON.parse(await until(() => /^.*"msg":"started".*\n/m.exec(`${log()}`)?.[0])),
    write: (bytes) => child.stdin.write(bytes),
    end(bytes) {
      child.stdin.end(bytes);
      return exited;
    },
    interrupt() {
      child.kill('SIGINT');
      return exited;
    },
  };
}
