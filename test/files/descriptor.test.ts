import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openFile, readLatin1 } from '../../src/files/bytes/source.js';

test('files read in turn, and one that is replaced, each give their own bytes', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'gainlock-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [a, b] = ['a', 'b'].map((name) => join(folder, name));
  writeFileSync(a, 'old');
  writeFileSync(b, 'new');
  const [first, second] = [await openFile(a), await openFile(b)];
  const texts = [];
  for (const file of [first, second, first]) texts.push(await readLatin1(file, 0, 3));
  renameSync(b, a);
  texts.push(await readLatin1(await openFile(a), 0, 3));
  expect(texts).toEqual(['old', 'new', 'old', 'new']);
});
