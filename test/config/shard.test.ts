import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { shardOf } from '../../src/config/shard.js';
import { gainlock } from '../support/cli.js';
import { newSite } from '../support/daemon.js';

const ids = Array.from({ length: 16_000 }, (_, index) => `array-${index}`);

test.each([1, 2, 3, 7])('a shard added to %d takes its fair share, and nothing else moves', (count) => {
  const shards = ids.map((id) => shardOf(id, count + 1));
  expect(new Set(shards.filter((shard, index) => shard !== shardOf(ids[index], count)))).toEqual(new Set([count]));
  for (let shard = 0; shard <= count; shard++) {
    const share = shards.filter((each) => each === shard).length / ids.length;
    expect(Math.abs(share * (count + 1) - 1)).toBeLessThan(0.1);
  }
});

test('the shards of a config hold each array once, in the places that every release must give', async () => {
  const path = newSite().writeConfig({ more: ['lab', 'hall', 'mast'] });
  const shares = await Promise.all([0, 1, 2, 3].map((index) => loadConfig(path, { shard: { index, count: 4 } })));
  expect(shares.map(({ arrays }) => arrays.map(({ id }) => id))).toEqual([['hall'], ['lab'], ['mast'], ['roof']]);
});

test('a shard that does not exist, or has no broker to share, is refused', async () => {
  const config = newSite().writeConfig();
  const refusals = await Promise.all(
    ['3/3', '0/3'].map((shard) => gainlock(['run', '--config', config, '--shard', shard])),
  );
  expect(refusals).toMatchObject([
    { status: 2, stderr: expect.stringContaining('K from 0 to N - 1') },
    { status: 2, stderr: expect.stringContaining('broker.url') },
  ]);
});
