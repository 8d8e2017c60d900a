// Installs the package outside the checkout, from a tarball and from a git URL, and uses it as a newcomer would.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { packagePath } from '../../src/package-root.js';

const STEP_MS = 300_000;
const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

const CONSUMER = `
import * as gainlock from 'gainlock';
type IsAny<T> = 0 extends 1 & T ? true : false;
type Untyped = { [Name in keyof typeof gainlock]: IsAny<(typeof gainlock)[Name]> }[keyof typeof gainlock];
const untyped: [Untyped] extends [false] ? 'none' : never = 'none';
console.log(untyped, Object.keys(gainlock).length);
`;

async function run(cwd: string, program: string, ...args: string[]) {
  const options = { cwd, timeout: STEP_MS, maxBuffer: 2 ** 26 };
  const failure = (error) => assert.fail(`${error.message}\n${error.stdout}`);
  return (await promisify(execFile)(program, args, options).catch(failure)).stdout;
}

/** Packing rebuilds dist, so it is done in a copy of the files that git would hold. */
async function copyCheckout(copy: string) {
  const listed = await run(packagePath('.'), 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listed.split('\0').filter((name) => name && existsSync(packagePath(name)))) {
    cpSync(packagePath(file), join(copy, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  await run(copy, 'git', 'init', '--quiet');
  await run(copy, 'git', 'add', '--all');
  await run(copy, 'git', ...identity, 'commit', '--quiet', '--no-verify', '--message', 'Copy');
  symlinkSync(packagePath('node_modules'), join(copy, 'node_modules'));
}

async function pack(copy: string) {
  await run(copy, 'npm', 'pack');
  return join(copy, String(readdirSync(copy).find((name) => name.endsWith('.tgz'))));
}

async function checkDemo(project: string, bin: string) {
  const demo = spawn(bin, ['demo', '--mqtt-port', '0', '--http-port', '0', '--seconds', '120'], {
    cwd: project,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(demo, 'close');
  let printed = '';
  const locked = new Promise((resolve) =>
    demo.stdout.on('data', (text) => {
      printed += text;
      if (/true error -[3-9]\d\.\d dB.* {2}locked/.test(printed)) resolve('locked');
    }),
  );
  try {
    assert.equal(await Promise.race([locked, ended]), 'locked', printed);
    const url = /Dashboard +(\S+)/.exec(printed)?.[1];
    for (const file of ['', 'main.js', 'main.css']) assert.equal((await fetch(`${url}/${file}`)).status, 200, file);
  } finally {
    demo.kill('SIGINT');
  }
  assert.deepEqual(await ended, [0, null]);
}

async function checkFiles(project: string, bin: string) {
  const installed = join(project, 'node_modules/gainlock');
  for (const folder of ['proto', 'config/examples', 'config/scenarios', 'docs/examples']) {
    const shipped = readdirSync(join(installed, folder));
    const tracked = await run(packagePath(folder), 'git', 'ls-files');
    for (const file of tracked.trim().split('\n')) assert.ok(shipped.includes(file.split('/')[0]), `${folder}/${file}`);
  }
  await run(project, bin, 'simulate', '--out', 'sim', '--snapshots', '256');
  const updates = await run(project, bin, 'calibrate', 'sim/snapshots.npy', '--config', 'sim/config.yaml', '--json');
  assert.equal(JSON.parse(String(updates.trim().split('\n').at(-1))).bands[0].state, 'locked');
}

async function checkLibrary(project: string) {
  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  const types = ['--types', 'node', '--typeRoots', packagePath('node_modules/@types')];
  const options = ['--strict', '--module', 'nodenext', '--target', 'es2023', ...types];
  await run(project, packagePath('node_modules/.bin/tsc'), ...options, 'consumer.ts');
  assert.match(await run(project, process.execPath, 'consumer.js'), /^none [1-9]/);
}

async function tryInstall(name: string, project: string, source: string) {
  const started = performance.now();
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await run(project, 'npm', ...INSTALL, source);
  const bin = join(project, 'node_modules/.bin/gainlock');
  await checkDemo(project, bin);
  await checkFiles(project, bin);
  await checkLibrary(project);
  console.log(
    `From ${name}: demo, calibrate, shipped files and types work (${((performance.now() - started) / 1000).toFixed(0)} s)`,
  );
}

const folder = mkdtempSync(join(tmpdir(), 'gainlock-package-'));
try {
  const copy = join(folder, 'source');
  await copyCheckout(copy);
  const results = await Promise.allSettled([
    pack(copy).then((tarball) => tryInstall('npm pack', join(folder, 'packed'), tarball)),
    tryInstall('a git URL', join(folder, 'cloned'), `git+${pathToFileURL(copy)}`),
  ]);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
