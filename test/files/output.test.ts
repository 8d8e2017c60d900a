import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, linkSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { writeOutput } from '../../src/files/output.js';
import { packagePath } from '../../src/package-root.js';
import { folderWith } from '../support/files.js';

const write = (file) => file.writeFile('new');

test('an input is never overwritten, under any of its names', async () => {
  const at = folderWith({ 'data/in.npy': 'input' });
  symlinkSync(at('data/in.npy'), at('soft.npy'));
  symlinkSync(at('data'), at('alias'));
  linkSync(at('data/in.npy'), at('hard.npy'));
  for (const name of ['data/in.npy', 'soft.npy', 'hard.npy', 'alias/in.npy']) {
    await expect(writeOutput(at(name), [at('data/in.npy')], write)).rejects.toThrow(/would overwrite the input/);
    await expect(writeOutput(at('data/in.npy'), [at(name)], write)).rejects.toThrow(/would overwrite the input/);
  }
  expect(readFileSync(at('data/in.npy'), 'utf8')).toBe('input');
});

test('replacing an output keeps its link and its permissions', async () => {
  const at = folderWith({ real: 'old' });
  chmodSync(at('real'), 0o600);
  symlinkSync(at('real'), at('link'));
  await writeOutput(at('link'), [], write);
  expect(lstatSync(at('link')).isSymbolicLink()).toBe(true);
  expect(readFileSync(at('real'), 'utf8')).toBe('new');
  expect(statSync(at('real')).mode & 0o777).toBe(0o600);
});

test('a folder, or a place that does not exist, is refused', async () => {
  const at = folderWith({ file: 'x' });
  await expect(writeOutput(at(), [], write)).rejects.toThrow(/not a regular file/);
  await expect(writeOutput(at('absent/out'), [], write)).rejects.toThrow(/no such file or folder/);
  await expect(writeOutput(at('file/out'), [], write)).rejects.toThrow(/not a folder/);
});

test('a failure leaves the earlier output and nothing else', async () => {
  const at = folderWith({ out: 'old' });
  const failing = (file) => write(file).then(() => Promise.reject(new Error('bad row')));
  await expect(writeOutput(at('out'), [], failing)).rejects.toThrow('bad row');
  expect(readdirSync(at())).toEqual(['out']);
  expect(readFileSync(at('out'), 'utf8')).toBe('old');
});

test.each(['SIGINT', 'SIGTERM'])('%s leaves no half-written file, and still ends the process', async (signal) => {
  const at = folderWith();
  const script = `
    import { writeOutput } from '${pathToFileURL(packagePath('dist/src/files/output.js'))}';
    await writeOutput(process.argv[1], [], async (file) => {
      await file.writeFile('half');
      console.log('writing');
      await new Promise((resolve) => setTimeout(resolve, 60000));
    });`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, at('out')]);
  await once(child.stdout, 'data');
  expect(readdirSync(at())).toHaveLength(1);
  child.kill(signal);
  expect(await once(child, 'exit')).toEqual([null, signal]);
  expect(readdirSync(at())).toEqual([]);
});
