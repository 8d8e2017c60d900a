import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';

/** Mosquitto with no persistence, so that a restart loses every retained message. */
export async function brokerOn(folder) {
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
