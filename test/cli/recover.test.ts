import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { calibrationProblem, paperGains, rmse } from '../../experiments/problems.js';
import { direction, lineArray, planeWaveScene } from '../../simulators/index.js';
import { readNpyMatrix } from '../../src/files/npy/reader.js';
import { onesVector, rowOf } from '../../src/linalg/complex.js';
import { selectRows } from '../../src/linalg/dense.js';
import { range } from '../../src/linalg/statistics.js';
import { multipleOf, supportOf } from '../../src/linalg/vectors.js';
import { gainlock } from '../support/cli.js';
import { folderWith, geometryCsv, simulatedNpy } from '../support/files.js';
import { matrixNpy as npy } from '../support/matrix-npy.js';

const tableOf = (text: string) => parse(text, { columns: true, cast: true }) as Record<string, number>[];

const SETTING = { sensors: 16, atoms: 24, sparsity: 2, snapshots: 70, snrDb: 400 };
const { dictionary, snapshots, signals } = calibrationProblem(1, SETTING, (_, sensors) => onesVector(sensors));

async function recover(files: object, args: string) {
  const path = folderWith({ 'a.npy': npy(dictionary), 'z.npy': npy(snapshots), ...files });
  return { path, ...(await gainlock(['recover', ...args.split(' ')], { cwd: path() })) };
}

describe('recover, for a matrix', () => {
  it('writes snapshots x atoms, in double precision', async () => {
    const { path, status, stdout } = await recover({}, 'z.npy --matrix a.npy --method primal-dual --out y.npy');
    expect([status, stdout]).toEqual([0, 'Wrote y.npy: 70 snapshots by primal-dual: 70 converged.\n']);
    const found = await readNpyMatrix(path('y.npy'));
    expect([found.rows, found.columns]).toEqual([70, 24]);
    expect(rmse(found, signals)).toBeLessThan(1e-11);
  });

  it("takes a configured array's matrix and method, and says when the budget ran out", async () => {
    const config = 'arrays: [{ id: a, model: { type: matrix, file: a.npy }, sources: { method: kalman } }]';
    const { stdout } = await recover({ 'c.yaml': config }, 'z.npy --config c.yaml --max-iterations 3 --out y.npy');
    expect(stdout).toContain('by kalman: 70 reached the limit on iterations');
  });

  it('divides out gains, skips missing readings on request, and prints a table', async () => {
    const raw = calibrationProblem(2, SETTING, paperGains);
    raw.snapshots.re[3] = Number.NaN;
    const files = {
      'a.npy': npy(raw.dictionary),
      'z.npy': npy(raw.snapshots),
      'g.npy': npy({ rows: 1, columns: 16, ...raw.gains }),
    };
    const { stdout } = await recover(files, 'z.npy --matrix a.npy --gains g.npy --skip-missing');
    const first = tableOf(stdout).filter(({ snapshot }) => snapshot === 0);
    expect(first.map(({ atom }) => atom)).toEqual(supportOf(rowOf(raw.signals, 0)));
    for (const { atom, im } of first) expect(im).toBeCloseTo(raw.signals.im[atom], 9);
  });

  const late = multipleOf(snapshots, 1);
  late.im[69 * 16 + 2] = Number.POSITIVE_INFINITY;
  it.each([
    [
      'a repeated row',
      { 'a.npy': npy(selectRows(dictionary, range(16).with(5, 1))) },
      '--matrix a.npy',
      /rank-deficient: its rank is 15/,
    ],
    [
      'too few rows',
      { 'a.npy': npy(selectRows(dictionary, range(15))) },
      '--matrix a.npy',
      /16 channels for 15 sensors/,
    ],
    ['a matrix of NaN', { 'a.npy': npy(multipleOf(dictionary, Number.NaN)) }, '--matrix a.npy', /not finite/],
    ['a late infinity', { 'z.npy': npy(late) }, '--matrix a.npy', /sensor "2" in snapshot 69 .*--skip-missing/],
    ['no model', {}, '--method l1', /--matrix/],
    ['an unknown method', {}, '--matrix a.npy --method magic', /kalman/],
  ] as const)('refuses %s, and writes nothing', async (_, files, args, message) => {
    const { path, status, stderr } = await recover(files, `z.npy ${args} --out y.npy`);
    expect(stderr).toMatch(message);
    expect([status, existsSync(path('y.npy'))]).toEqual([2, false]);
  });

  it('never overwrites an input', async () => {
    const { path, status } = await recover({}, 'z.npy --matrix a.npy --out a.npy');
    expect([status, readFileSync(path('a.npy'))]).toEqual([2, npy(dictionary)]);
  });
});

describe('recover, for an array', () => {
  const positions = lineArray(12);
  const scene = planeWaveScene({ positions, frequencies: [1500, 2000], locations: [direction(0.337)] });
  const { bytes, truths } = simulatedNpy({ scene, seed: 1, snrDb: 50, gains: { degrees: 180 } }, 3);
  const gainRows = [1, 0].flatMap((band) =>
    range(12).map((i) => [i, [1500, 2000][band], truths[band].re[i], truths[band].im[i]]),
  );
  const files = {
    'z.npy': bytes,
    'line.csv': geometryCsv(positions),
    'g.csv': `sensor,frequency_hz,re,im\n${gainRows.join('\n')}\n`,
    'c.yaml':
      'arrays: [{ id: a, model: { type: far-field, geometry: line.csv, speed: 343, frequencies: [1500, 2000] } }]',
  };

  it('lists the directions in every band of every snapshot', async () => {
    const { path } = await recover(files, 'z.npy --config c.yaml --gains g.csv --method off-grid --out s.csv');
    const rows = tableOf(readFileSync(path('s.csv'), 'utf8'));
    expect(rows.map((row) => `${row.snapshot} ${row.frequency_hz}`)).toEqual(
      range(3).flatMap((t) => [`${t} 1500`, `${t} 2000`]),
    );
    for (const { ux } of rows) expect(ux).toBeCloseTo(0.337, 2);
  });

  it('refuses to write a list as .npy', async () => {
    const { status, stderr } = await recover(files, 'z.npy --config c.yaml --out s.npy');
    expect([status, stderr]).toEqual([2, expect.stringContaining('.csv')]);
  });
});
