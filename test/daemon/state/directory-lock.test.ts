import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lockDirectory } from '../../../src/daemon/state/directory-lock.js';
import { silentLogger } from '../../../src/logging.js';
import { scratchFolder } from '../../support/cli.js';

test.each(['state', 'deep/'.repeat(40)])('a directory has one daemon at a time: %#', async (path) => {
  const directory = join(scratchFolder(), path);
  const unlock = await lockDirectory(directory, silentLogger);
  await expect(lockDirectory(directory, silentLogger)).rejects.toThrow(/Another gainlock daemon.*--state-directory/);
  await unlock();
  await (await lockDirectory(directory, silentLogger))();
  expect(readdirSync(directory)).toEqual([]);
});

test('of daemons that start together, at most one gets it', async () => {
  const directory = scratchFolder();
  const claims = await Promise.allSettled([1, 2, 3, 4].map(() => lockDirectory(directory, silentLogger)));
  const won = claims.filter(({ status }) => status === 'fulfilled');
  expect(won.length).toBeLessThanOrEqual(1);
  for (const { value: unlock } of won) await unlock();
});

test('a path that cannot be a directory is refused with the mend', async () => {
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  await expect(lockDirectory(join(file, 'state'), silentLogger)).rejects.toThrow(
    /file is in the way.*state\.directory/,
  );
});
