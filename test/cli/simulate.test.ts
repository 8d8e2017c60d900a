import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { loadConfig } from '../../src/config/load.js';
import { openNpy, readNpyMatrix } from '../../src/files/npy/reader.js';
import { rowOf } from '../../src/linalg/complex.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { freePort } from '../support/broker.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { scenarioFile, scenarioWithConfig } from '../support/scenario.js';

test('a recording, its config and its truth fit together, with lost messages as gaps', async () => {
  const cwd = scratchFolder();
  const scenario = scenarioFile({ snapshots: 300, drift: { step: 0.003 }, network: { loss: 0.1 } });
  expect((await gainlock(['simulate', scenario, '--out', '.'], { cwd })).status).toBe(0);
  const { stdout } = await gainlock(['calibrate', 'snapshots.npy', '--config', 'config.yaml', '--json'], { cwd });
  const bands = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).bands[0]);
  const truth = await readNpyMatrix(join(cwd, 'truth.npy'));
  const [{ model }] = (await loadConfig(join(cwd, 'config.yaml'))).arrays[0].bands;
  expect([bands.length, truth.rows]).toEqual([3, 3]);
  expect(trueErrorDb(model, rowOf(truth, 2), gainsOf(bands[2]))).toBeLessThan(-33);
  const samples = [];
  for await (const block of (await openNpy(join(cwd, 'snapshots.npy'))).blocks(300)) samples.push(...block);
  expect(samples.some(Number.isNaN)).toBe(true);
});

test('the seed decides the recording, and a new simulation replaces an old one', async () => {
  const out = scratchFolder();
  const recording = async (seed: string) => {
    await gainlock(['simulate', 'matrix', '--out', out, '--snapshots', '10', '--seed', seed]);
    return readFileSync(join(out, 'snapshots.npy'));
  };
  const first = await recording('1');
  expect(await recording('2')).not.toEqual(first);
  expect(await recording('1')).toEqual(first);
});

test("a config's array takes the place of the scenario's model", async () => {
  const { path } = await scenarioWithConfig({ model: { type: 'far-field', sensors: 9, frequencies: [900, 1200] } });
  const out = scratchFolder();
  await gainlock(['simulate', '--config', path, '--out', out, '--snapshots', '10']);
  expect(readdirSync(out).sort()).toEqual(['snapshots.npy', 'truth.npy']);
  expect((await openNpy(join(out, 'snapshots.npy'))).shape).toEqual([10, 2, 9]);
});

test("a user's own files are never replaced", async () => {
  const out = scratchFolder();
  writeFileSync(join(out, 'config.yaml'), 'mine');
  const result = await gainlock(['simulate', '--out', out]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('a folder of its own') });
  expect(readdirSync(out)).toEqual(['config.yaml']);
  expect(readFileSync(join(out, 'config.yaml'), 'utf8')).toBe('mine');
});

test('a broker that is not there is named', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const result = await gainlock(['simulate', '--url', `mqtt://${address}`]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(address) });
});
