import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deviation } from '../../src/linalg/statistics.js';
import { gainlock, scratchFolder } from '../support/cli.js';

test('a simulated room is calibrated, and its curves survive JSON and CSV and correct the take', async () => {
  const cwd = scratchFolder();
  const run = async (...args: string[]) => expect(await gainlock(args, { cwd })).toMatchObject({ status: 0 });
  const responsesIn = (file: string) => JSON.parse(readFileSync(join(cwd, file), 'utf8')).responses;
  writeFileSync(
    join(cwd, 'board.yaml'),
    'model: { type: far-field, shape: ring, sensors: 4, width: 0.07, frequencies: [800, 2000] }',
  );
  await run('simulate', 'board.yaml', '--room', '0.4', '--out', '.');
  for (const type of ['json', 'csv']) {
    await run('calibrate', 'take.wav', '--config', 'config.yaml', '--out', `gains.${type}`);
    await run('apply', 'take.wav', '--gains', `gains.${type}`, '--out', `${type}.wav`);
    await run('calibrate', `${type}.wav`, '--config', 'config.yaml', '--out', 'again.json');
    const left = responsesIn('again.json').map(({ curve }) => curve.levelDb);
    for (const point of [1, 6, 13]) {
      expect(deviation(responsesIn('gains.json').map(({ curve }) => curve.levelDb[point]))).toBeGreaterThan(0.5);
      expect(deviation(left.map((levels) => levels[point]))).toBeLessThan(0.15);
    }
  }
}, 120_000);

test('a room needs microphones, and a folder', async () => {
  const cwd = scratchFolder();
  const refusal = (text: string) => ({ status: 2, stderr: expect.stringContaining(text) });
  expect(await gainlock(['simulate', 'matrix', '--room', '0.4', '--out', '.'], { cwd })).toMatchObject(
    refusal('needs microphones'),
  );
  expect(await gainlock(['simulate', '--room', '0.4'], { cwd })).toMatchObject(refusal('Give --out'));
});
