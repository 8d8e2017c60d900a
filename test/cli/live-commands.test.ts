import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { renderScreen } from '../../src/cli/watch-view.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { gainlock } from '../support/cli.js';
import { newSite, servedSite } from '../support/daemon.js';
import { sampleUpdate } from '../support/updates.js';

test('watch shows the live gains, and history exports them in a form that apply reads', async () => {
  const { site, daemon, peer } = await servedSite();
  const update = await peer.feed(site, 3);
  const [table, json] = await Promise.all(
    [[], ['--json']].map((flags) => gainlock(['watch', '--url', daemon.brokerUrl, '--once', ...flags])),
  );
  expect(table.stdout).toMatch(/^roof: revision \d+.*up to snapshot 383\n[\s\S]*2000 Hz +locked[\s\S]*\n15 .* ok\n/);
  expect(JSON.parse(json.stdout).revision).toBe(`${update.revision}`);

  await daemon.stop();
  const out = join(site.folder, 'gains.jsonl');
  const history = ['history', '--config', join(site.folder, 'config.yaml')];
  const [exported, empty] = await Promise.all([
    gainlock([...history, '--from', '2020-01-01', '--out', out]),
    gainlock([...history, '--to', '2020-01-01']),
  ]);
  expect(exported.status).toBe(0);
  expect(JSON.parse(readFileSync(out, 'utf8').split('\n')[0]).bands[0].state).toBe('locked');
  expect((await readGainTable(out)).bands[0].gains).toEqual(gainsOf(update.bands[0]));
  const csv = join(site.folder, 'h.csv');
  expect((await gainlock([...history, '--out', csv])).status).toBe(0);
  expect(readFileSync(csv, 'utf8')).toMatch(/^time,revision,sensor,channel,.*\n\d{4}-\d\d-\d\dT[\d:.]+Z,\d+,/);
  expect((await readGainTable(csv)).bands[0].gains).toEqual(gainsOf(update.bands[0]));
  expect(await gainlock([...history, '--out', join(site.folder, 'h.npy')])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/ends in \.jsonl, \.json, \.csv or \.tsv/),
  });
  expect(empty).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('holds no gains') });
});

test('run refuses flags that do not fit the config', async () => {
  const config = newSite().writeConfig({ broker: { url: 'mqtt://127.0.0.1:1' } });
  const refusals = await Promise.all(
    [
      ['--arrays', 'rof'],
      ['--mqtt-port', '0'],
    ].map((flags) => gainlock(['run', '--config', config, ...flags])),
  );
  expect(refusals).toMatchObject([
    { status: 2, stderr: expect.stringContaining('roof') },
    { status: 2, stderr: expect.stringContaining('broker.url') },
  ]);
});

test('the live screen fits the terminal, says when it is stale, and keeps names from steering it', () => {
  const update = sampleUpdate({ array: 'ro\x1b[2Jof', timeUnixNano: 0n });
  const lines = renderScreen([update], 300_000, { rows: 8, columns: 80, problem: 'lost the broker' }).split('\n');
  expect(lines.length).toBeLessThanOrEqual(8);
  expect([lines[0], lines[2], lines.at(-2)]).toEqual([
    'NOT LIVE: lost the broker',
    expect.stringMatching(/^ro\?\[2Jof: revision 1, 5 min ago/),
    expect.stringContaining('more lines'),
  ]);
});
