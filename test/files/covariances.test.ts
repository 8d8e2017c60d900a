import { expect, test } from 'vitest';
import { integrationsOf } from '../../src/files/recordings/integrations.js';
import { openRecordingFiles } from '../../src/files/recordings/open.js';
import { readSky } from '../../src/files/sky.js';
import { fileWith, npyBytes } from '../support/files.js';

const HERMITIAN = [4, 0, 1, 2, 0, -1, 1, -2, 5, 0, 3, 1, 0, 1, 3, -1, 6, 0];
const UPPER = [4, 0, 1, 2, 0, -1, 5, 0, 3, 1, 6, 0];
const repeated = (count, matrix = HERMITIAN) => Array(count).fill(matrix).flat();

async function open(shape, numbers, { sensors = 3, bands = 1, matrix = false, ...options } = {}) {
  const recording = await openRecordingFiles([fileWith(npyBytes(shape, numbers), 'r.npy')], options);
  const layout = { sensorIds: [...'abcdefgh'.slice(0, sensors)], bands, matrix };
  const file = await recording.covariances(layout);
  const times = [];
  if (file) for await (const one of integrationsOf(file)) times.push(one.map((upper) => [...upper]));
  return { file, times, read: () => recording.read(layout) };
}

test.each([
  [[3, 3], 1, 1],
  [[4, 3, 3], 4, 1],
  [[2, 3, 3], 1, 2],
  [[4, 2, 3, 3], 4, 2],
])('a Hermitian array of %j is %i times of %i bands', async (shape, times, bands) => {
  const opened = await open(shape, repeated(times * bands), { bands });
  expect(opened.times).toEqual(Array(times).fill(Array(bands).fill(UPPER)));
  await expect(opened.read()).rejects.toThrow(/holds covariances, and this needs snapshots/);
});

test('channels are picked, a flag on either side counts, and square snapshots stay snapshots', async () => {
  expect((await open([3, 3], HERMITIAN, { sensors: 2, channels: [3, 1] })).times).toEqual([[[6, 0, 0, 1, 4, 0]]]);
  expect((await open([3, 3], HERMITIAN.with(6, Number.NaN))).times).toEqual([[UPPER.with(2, Number.NaN)]]);
  const snapshots = await open(
    [3, 3],
    HERMITIAN.map((_, k) => Math.sin(k * k)),
  );
  expect([snapshots.file, (await snapshots.read()).holds]).toEqual([undefined, 'snapshots']);
});

test.each([
  ['a triangle', [3, 3], HERMITIAN.with(6, 0).with(7, 0), {}, /not Hermitian.*triu/],
  ['a stack of other things', [2, 3, 3], repeated(2, HERMITIAN.with(1, 3)), {}, /not Hermitian/],
  ['a later bad matrix', [2, 3, 3], [...HERMITIAN, ...HERMITIAN.with(3, 9)], {}, /time 1, band 0, is not Hermitian/],
  ['the wrong size', [3, 3], HERMITIAN, { sensors: 4 }, /covariances of 3 channels, but the geometry has 4 sensors/],
  ['the wrong bands', [1, 2, 3, 3], repeated(2), {}, /2 bands, but there is 1/],
  ['a matrix model', [3, 3], HERMITIAN, { matrix: true }, /need a far-field or near-field model/],
])('%s is refused', async (_, shape, numbers, options, message) => {
  await expect(open(shape, numbers, options)).rejects.toThrow(message);
});

test.each([
  'name,ux,uy,uz\nA,0,0.6,0.8',
  'Name;U_X;U_Y\nA;0,0;0,6',
  'name,azimuth,elevation\nA,90,53.1301',
  'source,bearing,alt\nA,0,53.1301',
  'name,az (rad),el (rad)\nA,1.570796,0.927295',
])('a sky file gives directions: %j', async (text) => {
  const [{ name, directions }] = await readSky(fileWith(text));
  expect([name, directions[0].map((value) => Math.round(1e4 * value) + 0)]).toEqual(['A', [0, 6000, 8000]]);
});

test('rows of one name are a track, in order of time', async () => {
  const text = 'name,time,ux,uy,power\nA,1970-01-01T00:02:00,0,0,7\nA,60,1,0,7\nB,,0,1,';
  expect(await readSky(fileWith(text))).toEqual([
    {
      name: 'A',
      power: 7,
      directions: [
        [1, 0, 0],
        [0, 0, 1],
      ],
      times: [60, 120],
      clock: 'unix',
    },
    { name: 'B', directions: [[0, 1, 0]] },
  ]);
});

test.each([
  ['name,ux,uy', /lists no sources/],
  ['name,ra,dec\nA,1,2', /names no direction/],
  ['name,ux,uy,uz\nA,30,40,0', /line 2: .*not a unit vector/],
  ['name,az,el\nA,20,170', /beyond 90 degrees/],
  ['name,ux,uy\nA,0,0\nA,0,1', /"A" is listed twice/],
  ['name,ux,uy,time\nA,0,0,noon', /time is "noon"/],
  [`name,ux,uy\n${Array.from({ length: 129 }, (_, k) => `s${k},0,0`).join('\n')}`, /limit of 128/],
])('bad sky file %# is refused', async (text, message) => {
  await expect(readSky(fileWith(text))).rejects.toThrow(message);
});
