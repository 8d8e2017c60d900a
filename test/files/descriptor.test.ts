import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openFile, readLatin1 } from '../../src/files/bytes/source.js';
import { folderWith } from '../support/files.js';

test('files read in turn, and one that is replaced, each give their own bytes', async () => {
  const folder = folderWith({ a: 'old', b: 'new' });
  const [a, b] = ['a', 'b'].map((name) => folder(name));
  const [first, second] = [await openFile(a), await openFile(b)];
  const texts = [];
  for (const file of [first, second, first]) texts.push(await readLatin1(file, 0, 3));
  renameSync(b, a);
  texts.push(await readLatin1(await openFile(a), 0, 3));
  expect(texts).toEqual(['old', 'new', 'old', 'new']);
});
