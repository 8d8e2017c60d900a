import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { readGeometry } from '../../src/files/geometry/read.js';
import { openRecordingFiles } from '../../src/files/recordings/open.js';
import { fileWith, folderWith, numbersOf, openReadings, tarBytes, warnings } from '../support/files.js';

const TWO = { sensorIds: ['a', 'b'] };
const VALUES = [1, 2, 3, 4, 5, 6, 7, 8].map((code) => code / 16);
const POINTS = [
  [0, 0.25, 0],
  [0.5, -1, 0],
];
const GEOMETRY = { 'spatial:element_geometry': POINTS.map((point) => ({ point })) };
const floats = (values) => Buffer.from(Float32Array.from(values).buffer);

function meta(global = {}, captures = [{}]) {
  return JSON.stringify({
    global: {
      'core:datatype': 'cf32_le',
      'core:version': '1.2.0',
      'core:sample_rate': 1e6,
      'core:num_channels': 2,
      ...global,
    },
    captures: captures.map((capture) => ({ 'core:sample_start': 0, 'core:frequency': 4e8, ...capture })),
    annotations: [],
  });
}
const take = (text, data = floats(VALUES)) => ({ 't.sigmf-meta': text, 't.sigmf-data': data });
const read = async (files, options = {}, warn = undefined) =>
  numbersOf((await openReadings(folderWith(files)('t.sigmf-meta'), TWO, options, warn)).blocks());

const mono = meta({ 'core:num_channels': 1 });
const hash = createHash('sha512').update(mono).digest('hex');
const COLLECTION = {
  'all.sigmf-collection': JSON.stringify({
    collection: { 'core:streams': [{ name: 'z', hash }, ['a', hash]], ...GEOMETRY },
  }),
  'a/a.sigmf-meta': mono,
  'a/a.sigmf-data': floats(VALUES.filter((_, at) => at % 4 >= 2)),
  'z.sigmf-meta': mono,
  'z.sigmf-data': floats(VALUES.filter((_, at) => at % 4 < 2)),
};
const long = 'a long name '.repeat(12);

test.each([
  ['t.sigmf-meta', take(meta({}, [GEOMETRY]))],
  ['t.sigmf-data', take(meta({}, [GEOMETRY]))],
  ['all.sigmf-collection', COLLECTION],
  ['all.sigmf', { 'all.sigmf': tarBytes(COLLECTION) }],
  [
    't.tar',
    { 't.tar': tarBytes({ [`t/${long}.sigmf-data`]: floats(VALUES), [`t/${long}.sigmf-meta`]: meta({}, [GEOMETRY]) }) },
  ],
])('%s gives its samples, frequency and positions', async (name, files) => {
  const [path, warn] = [folderWith(files)(name), warnings()];
  const recording = await openRecordingFiles([path], {}, warn);
  expect(recording).toMatchObject({ centreHz: 4e8, audioRate: undefined, geometry: { positions: POINTS } });
  expect(recording.files).toHaveLength(Object.keys(files).length);
  const source = await recording.read({ ...TWO, bands: 1 });
  expect(source).toMatchObject({ complex: true, sampleRate: 1e6, length: 2 });
  expect(await numbersOf(source.blocks())).toEqual(VALUES);
  expect((await readGeometry(path)).positions).toEqual(POINTS);
  expect(warn.all).toEqual([]);
});

test('--channels picks the positions too', async () => {
  const { geometry } = await openRecordingFiles([folderWith(COLLECTION)('all.sigmf-collection')], { channels: [2, 1] });
  expect(geometry.positions).toEqual(POINTS.toReversed());
});

test.each([
  ['ci8', Int8Array.from(VALUES, (value) => 128 * value)],
  ['CI16_LE', Int16Array.from(VALUES, (value) => 32768 * value)],
  ['cu16_le', Uint16Array.from(VALUES, (value) => 32768 * (1 + value))],
  ['ri32_le', Int32Array.from(VALUES, (value) => 2 ** 31 * value)],
  ['cf64_be', new Uint8Array(Buffer.from(Float64Array.from(VALUES).buffer).swap64())],
])('the datatype %s', async (datatype, numbers) => {
  expect(await read(take(meta({ 'core:datatype': datatype }), Buffer.from(numbers.buffer)))).toEqual(VALUES);
});

test("a foreign file's headers and trailer are skipped", async () => {
  const global = { 'core:dataset': 'own.bin', 'core:trailing_bytes': 3, 'core:offset': 100 };
  const captures = [100, 101].map((start) => ({ 'core:sample_start': start, 'core:header_bytes': 5 }));
  const data = ['head1', floats(VALUES.slice(0, 4)), 'head2', floats(VALUES.slice(4)), 'end'].map((part) =>
    Buffer.from(part),
  );
  expect(await read({ 't.sigmf-meta': meta(global, captures), 'own.bin': Buffer.concat(data) })).toEqual(VALUES);
});

test('of a retuned recording, --centre picks the captures', async () => {
  const files = take(meta({}, [{}, { 'core:sample_start': 1, 'core:frequency': 5e8 }]));
  await expect(read(files)).rejects.toThrow(/400000000, 500000000 Hz.*--centre/);
  expect(await read(files, { centre: 5e8 })).toEqual(VALUES.slice(4));
});

test('lost samples, a changed stream and an overruled frequency are reported', async () => {
  const warn = warnings();
  await read(
    take(meta({}, [{ 'core:global_index': 0 }, { 'core:sample_start': 1, 'core:global_index': 9 }])),
    { centre: 1e8 },
    warn,
  );
  await openRecordingFiles(
    [folderWith({ ...COLLECTION, 'z.sigmf-meta': `${mono} ` })('all.sigmf-collection')],
    {},
    warn,
  );
  expect(warn.all).toEqual(
    [/lost samples/, /--centre says/, /hash differs/].map((text) => expect.stringMatching(text)),
  );
});

test.each([
  [take(meta({ 'core:sample_rate': null })), /Give --sample-rate/],
  [take(meta({ 'core:datatype': 'cf32' })), /core:datatype" must be such as/],
  [take(meta({ 'core:dataset': '../other' })), /in the same folder/],
  [take(meta({}, [{}, { 'core:sample_start': 9 }])), /lies outside .*truncated/],
  [take('{\n"global": {\n,}}'), /line 3: this is not valid JSON/],
  [{ 't.sigmf-meta': meta() }, /t.sigmf-data: no such file/],
])('a bad recording is refused with its cause (%#)', async (files, message) => {
  await expect(read(files)).rejects.toThrow(message);
});

test('of several recordings in an archive, --variable picks one', async () => {
  const path = fileWith(tarBytes({ ...take(meta()), 'u.sigmf-meta': mono }), 'two.sigmf');
  await expect(openReadings(path, TWO)).rejects.toThrow(/holds "t", "u". Pick one with --variable/);
  expect(await numbersOf((await openReadings(path, TWO, { variable: 't' })).blocks())).toEqual(VALUES);
});
