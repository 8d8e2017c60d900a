import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { InputError } from '../../src/errors.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { readGeometry } from '../../src/files/geometry/read.js';
import { readNpyMatrix } from '../../src/files/npy/reader.js';
import { folderWith, keepTemporariesInScratch, npyBytes, numbersOf, openReadings, tarBytes } from '../support/files.js';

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
/** A damaged size may promise years of samples, of which the first few blocks are enough. */
const readRecording = (options) => async (path) => {
  const readings = await openReadings(path, { sensorIds: ['0', '1', '2'] }, options);
  let count = 0;
  for await (const block of readings.blocks(16)) if (block.length === 0 || ++count > 20) break;
};
const SIGMF = JSON.stringify({
  global: { 'core:datatype': 'ci16_le', 'core:sample_rate': 1e6, 'core:num_channels': 3, 'core:trailing_bytes': 4 },
  captures: [
    {
      'core:sample_start': 0,
      'core:frequency': 1e8,
      'spatial:element_geometry': [0, 1, 2].map((x) => ({ point: [x, 0, 0] })),
    },
    { 'core:sample_start': 2, 'core:header_bytes': 8 },
  ],
});
const readSigmf = (path) => {
  copyFileSync(path, `${path}.sigmf-meta`);
  writeFileSync(`${path}.sigmf-data`, Buffer.alloc(60, 1));
  return readRecording({})(`${path}.sigmf-meta`);
};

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
  // An insertion shifts the rest of a binary file, which its first check then refuses.
  const overwritten = fc
    .array(fc.tuple(fc.nat(sample.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
    .map((list) => {
      const bytes = Buffer.from(sample);
      for (const [at, value] of list) bytes[at] = value;
      return bytes;
    });
  return fc.oneof(
    { arbitrary: edited, weight: 6 },
    { arbitrary: overwritten, weight: 6 },
    { arbitrary: fc.uint8Array({ maxLength: 200 }), weight: 1 },
  );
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
  ['a polar geometry', readGeometry, 'Units: cm\nid,r,azimuth,el\n,,deg,deg\na,1,30,5\nb,2,200,-5\n'],
  ['latitudes and longitudes', readGeometry, 'id,lat,lon,alt\na,50°06\'12"N,8.2W,1\nb,50.2,-8.3,2\n'],
  [
    'an ODAS config',
    readGeometry,
    'mapping: { map: (2, 3); } # a\ngeneral: {\n mics = ({ mu = (0, +1.5, 0); n = "a"; }, { mu = [1, 0, 0] }); };',
  ],
  ['a .npy geometry', readGeometry, npyBytes([2, 4], [1, 2, 3, 4, 5, 6, 7, 8], { dtype: '<f4' })],
  ['a legacy code page', readGeometry, Buffer.from('id,x\n\xeb\xe5\xe2\xfb\xe9,0\nb,1\n', 'latin1')],
  ['polar CSV snapshots', readSnapshots, 'a,,b,\ndB,deg,dB,deg\n1.5,2,3,4\n5,6,7,8\n'],
  ['gains with units', readGainTable, 'sensor,gain,angle,polarity\n,dB,deg,\na,6,45,1\nb,-6,0,-1\n'],
  ['XML gains', readGainTable, '<Calib state="locked"><pos Name="a" factor="0.5"/><pos Name="b" factor="2"/></Calib>'],
  ['a .npy saved in a loop', readRecording({}), Buffer.concat(Array(3).fill(npyBytes([1, 3], [1, 2, 3, 4, 5, 6])))],
  ['SigMF metadata', readSigmf, SIGMF],
  ['a SigMF archive', readRecording({}), tarBytes({ 'a.sigmf-meta': SIGMF, 'a.sigmf-data': Buffer.alloc(60, 1) })],
  ...[
    'audio/saw.flac',
    'audio/saw.w64',
    'audio/saw.aifc',
    'arrays/plain.npz',
    'arrays/packed.npz',
    'arrays/plain.mat',
    'arrays/packed.mat',
    'arrays/v73.mat',
    'arrays/nested.h5',
    'arrays/acoular.h5',
  ].map((name) => [name, readRecording({}), fixture(name)]),
  ['a config', (path) => loadConfig(path, { env: {} }), CONFIG],
])('any bytes given as %s are read, or refused in printable words', async (_, read, sample) => {
  const path = folderWith({ 'g.csv': GEOMETRY, input: sample })('input');
  keepTemporariesInScratch();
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
