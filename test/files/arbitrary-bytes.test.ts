import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { InputError } from '../../src/errors.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { readGeometry } from '../../src/files/geometry/read.js';
import { readNpyMatrix } from '../../src/files/npy/reader.js';
import { folderWith, npyBytes, numbersOf, openReadings } from '../support/files.js';

const GEOMETRY = 'sensor,x (mm),y,z\na,0,1.5,0\nb,20,-3,0\n';
const CONFIG = `http: { port: 80 }
arrays:
  - id: a
    model: &m { type: far-field, geometry: g.csv, speed: 343, frequencies: [2000] }
    nominal: [1, [0, 1]]
    reference: { direction: [0, 0], first: 0, last: 9 }
  - { id: b, model: *m, sources: true }
`;
const SCRAPS = [
  ...',;\t\n\r "#.-+e0{}[]:*&<>()j\0\x1b',
  '1e999',
  'nan',
  '__proto__',
  'constructor',
  '999999999999',
  'null',
  '!!binary ',
];
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const readSnapshots = async (path) =>
  numbersOf((await openReadings(path, { sensorIds: ['a', 'b'], bands: 1 })).blocks(2));

/** Random bytes seldom get past the first check, so most inputs are a good file with a few cuts and insertions. */
function damaged(sample) {
  const insertion = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.constantFrom(...SCRAPS));
  const edits = fc.array(fc.tuple(fc.nat(sample.length), fc.constantFrom(0, 1, 1, 2, 5, 30, 10_000), insertion), {
    minLength: 1,
    maxLength: 4,
  });
  const apply = (bytes, [at, cut, added]) =>
    Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + cut)]);
  const edited = edits.map((list) => list.reduce(apply, Buffer.from(sample)));
  return fc.oneof({ arbitrary: edited, weight: 6 }, { arbitrary: fc.uint8Array({ maxLength: 200 }), weight: 1 });
}

test.each([
  ['a geometry table', readGeometry, GEOMETRY],
  ['a geometry with no header', readGeometry, '0;0,5;1\n1;2;3\n7;0;0\n'],
  ['an XML geometry', readGeometry, '<MicArray><pos Name="a" x="0" y="1" z="0"/><pos x="1" y="0" z="0"/></MicArray>'],
  ['a matrix', readNpyMatrix, npyBytes([2, 2], [1, 2, 3, 4], { dtype: '>f8', fortran: true })],
  ['.npy snapshots', readSnapshots, npyBytes([1, 2], [1, 2, 3, 4])],
  ['CSV snapshots', readSnapshots, 't,a_re,a_im,b_re,b_im\n0,1.5,2,3,4\n1,5,6,7,8\n'],
  ['complex CSV snapshots', readSnapshots, '1+2j,(3-4j)\n5j,6\n'],
  ['JSON gains', readGainTable, JSON.stringify(JSON.parse(fixture('gains-v1.json')))],
  ['CSV gains', readGainTable, fixture('gains-v1.csv')],
  ['.npy gains', readGainTable, fixture('gains-v1.npy')],
  ['a config', (path) => loadConfig(path, { env: {} }), CONFIG],
])('any bytes given as %s are read, or refused in printable words', async (_, read, sample) => {
  const path = folderWith({ 'g.csv': GEOMETRY, input: sample })('input');
  await read(path);
  const property = fc.asyncProperty(damaged(sample), async (bytes) => {
    writeFileSync(path, bytes);
    await read(path).catch((error) => {
      if (!(error instanceof InputError)) throw error;
      expect(error.message.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    });
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});
