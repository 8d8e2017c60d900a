import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { freePort, loginOf, until } from './broker.js';
import { scratchFolder } from './cli.js';

const MOSQUITTO = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin']
  .map((folder) => join(folder, 'mosquitto'))
  .find((path) => existsSync(path));

/** Like `test`, but skipped with a note when something is not installed. In CI that is a failure. */
export function testNeeding(what, installed) {
  return (name, body) =>
    test(name, (context) => {
      if (!installed && process.env.CI) throw new Error(`CI must install ${what}`);
      context.skip(!installed, `needs ${what}`);
      return body(context);
    });
}

export const mosquittoTest = testNeeding('mosquitto', MOSQUITTO);

/** Mosquitto on a free loopback port, with no persistence. `users` get the passwords of `loginOf`. */
export async function startMosquitto({ users = [], acl = '', settings = [], scheme = 'mqtt', stopped = false } = {}) {
  const folder = scratchFolder();
  const port = await freePort();
  const lines = [`listener ${port} 127.0.0.1`, ...settings, `user ${userInfo().username}`, 'set_tcp_nodelay true'];
  lines.push(`allow_anonymous ${users.length === 0}`);
  if (users.length > 0) {
    writeFileSync(join(folder, 'passwords'), users.map((name) => `${name}:${loginOf(name).password}\n`).join(''));
    execFileSync('mosquitto_passwd', ['-U', join(folder, 'passwords')], { stdio: 'ignore' });
    lines.push(`password_file ${join(folder, 'passwords')}`);
  }
  if (acl) {
    writeFileSync(join(folder, 'acl'), acl);
    lines.push(`acl_file ${join(folder, 'acl')}`);
  }
  writeFileSync(join(folder, 'mosquitto.conf'), `${lines.join('\n')}\n`);

  let child = null;
  let log = '';
  async function start() {
    log = '';
    child = spawn(MOSQUITTO, ['-c', join(folder, 'mosquitto.conf')], { stdio: ['ignore', 'ignore', 'pipe'] });
    child.stderr.on('data', (text) => {
      log += text;
    });
    await until(() => / running\n/.test(log) || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`mosquitto did not start:\n${log}`);
  }
  async function kill() {
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }
  onTestFinished(kill);
  if (!stopped) await start();
  return { url: `${scheme}://127.0.0.1:${port}`, port, start, kill, log: () => log };
}
