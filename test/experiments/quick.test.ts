import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/package-root.js';
import { scratchFolder } from '../support/cli.js';

test('the quick reproduction meets its targets, and writes the page with its plots', async () => {
  const out = scratchFolder();
  const args = ['--import', 'tsx', 'experiments/main.ts', '--quick', '--out', out];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: packagePath('.') });
  expect(stdout.match(/^holds: /gm)).toHaveLength(6);

  const page = readFileSync(join(out, 'papers.md'), 'utf8');
  for (const row of stdout.match(/^\|.*/gm) ?? []) expect(page).toContain(row);
  const plots = readdirSync(join(out, 'papers'));
  expect(plots).toHaveLength(4);
  for (const plot of plots) {
    expect(page).toContain(`(papers/${plot})`);
    expect(readFileSync(join(out, 'papers', plot), 'utf8')).toMatch(/^<svg.*<\/svg>/s);
  }
}, 240_000);
