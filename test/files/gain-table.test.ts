import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'npyjs';
import { expect, test } from 'vitest';
import { readGainTable } from '../../src/files/gains/read.js';
import { inSensorOrder } from '../../src/files/gains/table.js';
import { prepareGainFile } from '../../src/files/gains/writer.js';
import { gainUpdateFromJson, gainUpdateToJson } from '../../src/wire/gain-update-json.js';
import { fileWith, folderWith, npyBytes } from '../support/files.js';

const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const { format, version, provenance, ...message } = JSON.parse(readFileSync(fixture('gains-v1.json'), 'utf8'));
const update = gainUpdateFromJson(message);
const vector = (re, im) => ({ re: Float64Array.from(re), im: Float64Array.from(im) });
const band = { health: ['ok', 'dead'], phaseSigmaDeg: Float64Array.of(0.5, 90) };
const EXPECTED = {
  sensorIds: ['=left', 'right, rear'],
  bands: [
    { ...band, frequencyHz: 2000, state: 'locked', gains: vector([2, -0.25], [0.5, 1 / 3]) },
    { ...band, frequencyHz: 3000, state: 'acquiring', gains: vector([1, 1], [0, 0]) },
  ],
  responses: [
    { delaySeconds: 0.00025, delaySigmaSeconds: 0.000001, polarity: 1, levelDb: 6 },
    { delaySeconds: -0.00025, delaySigmaSeconds: 0.000002, polarity: -1, levelDb: -6 },
  ],
};

async function written(name) {
  const at = folderWith({ 'take.npy': 'abc' });
  const array = { bands: [{ model: { type: 'far-field', speed: 343 }, solver: 'newton' }], batch: { size: 64 } };
  await (await prepareGainFile(at(name), { recording: [at('take.npy')], array, inputs: [] }))(update);
  return at(name);
}

test.each(['json', 'csv', 'npy'])(
  'version 1 as %s still opens, and what is written now reads back the same',
  async (extension) => {
    expect(await readGainTable(fixture(`gains-v1.${extension}`))).toEqual(EXPECTED);
    expect(await readGainTable(await written(`gains.${extension}`))).toEqual(EXPECTED);
  },
);

test('the JSON file says where it came from', async () => {
  expect(JSON.parse(readFileSync(await written('g.json'), 'utf8'))).toMatchObject({
    format,
    version,
    provenance: {
      recording: { name: 'take.npy', sha256: expect.stringMatching(/^ba7816bf8f01cfea/) },
      batchSize: provenance.batchSize,
    },
  });
});

test('the .npy file is a plain complex array to other readers', async () => {
  const { shape, dtype, data } = parse(new Uint8Array(readFileSync(await written('g.npy')).subarray(0, 192)).buffer);
  expect({ shape, dtype, first: [...data.subarray(0, 2)] }).toEqual({ shape: [2, 2], dtype: 'c16', first: [2, 0.5] });
});

test('the CSV file runs no name as a formula, and survives being sorted', async () => {
  const [header, ...rows] = readFileSync(await written('g.csv'), 'utf8')
    .trim()
    .split('\n');
  expect(rows[0]).toMatch(/^'=left,/);
  expect(await readGainTable(fileWith([header, rows[1], rows[3], rows[0], rows[2]].join('\n')))).toEqual(EXPECTED);
});

test('of a long log of updates, the last is read', async () => {
  const earlier = JSON.stringify({ ...gainUpdateToJson(update), bands: [] });
  const log = `${`${earlier}\r\n`.repeat(3000)}${JSON.stringify(message)}\n`;
  expect(await readGainTable(fileWith(log, 'log.txt'))).toEqual(EXPECTED);
});

test.each([
  'Real;Imag\n0;2\n-1;0',
  'sensor,Gain (dB),Phase (°)\na,6.0206,90\nb,0,180',
  'amplitude,phase_rad\n2,1.570796\n1,3.141593',
  'gain\n2j\n-1+0j',
  npyBytes([2], [0, 2, -1, 0]),
])("people's own gain files are read, with no lock state (%#)", async (content) => {
  const [{ gains, state }] = (await readGainTable(fileWith(content))).bands;
  expect([...gains.re, ...gains.im]).toEqual([0, -1, 2, 0].map((value) => expect.closeTo(value, 4)));
  expect(state).toBeUndefined();
});

test('gains follow their sensors by name', async () => {
  const table = await readGainTable(fileWith('sensor,re,im\nb,2,0\na,3,0'));
  expect([...inSensorOrder('f', table, ['a', 'b'])[0].gains.re]).toEqual([3, 2]);
  expect(() => inSensorOrder('f', table, ['a', 'b', 'c'])).toThrow(/2 sensors, but the array has 3/);
});

test.each([
  [JSON.stringify({ ...message, version: 2 }), /version 2 gain file.*Upgrade/],
  ['re,im,version\n1,0,2', /version 2 gain file/],
  [JSON.stringify(message).slice(0, -9), /truncated/],
  ['{"bands": [{"sensors": [{"re": 1}]}]}', /bands\[0\]\.sensors\[0\]\.im is required/],
  ['sensor,re,im\na,1,0\nb,0,0', /sensor "b" is zero/],
  ['re,im,amplitude_db,phase_deg\n1,0,0,45', /disagree/],
  ['gain,phase\n1,2', /unit of "phase" is unclear/],
  ['sensor,frequency,re,im\na,1,1,0\nb,1,1,0\na,2,1,0', /other sensors/],
  ['sensor,x,y\na,1,2', /holds no gains/],
  [npyBytes([300, 2], Array(1200).fill(1)), /Is it a recording/],
])('a bad gain file is refused with its cause (%#)', async (content, expected) => {
  await expect(readGainTable(fileWith(content))).rejects.toThrow(expected);
});
