import { describe, expect, test } from 'vitest';
import { loadConfig, pickArray, resolveConfig } from '../../src/config/load.js';
import { InputError } from '../../src/errors.js';
import { LIMITS } from '../../src/limits.js';
import { folderWith, npyBytes } from '../support/files.js';

const FILES = {
  'g.csv': 'sensor,x\na,0\nb,0.04\nc,0.1\n',
  'm.npy': npyBytes([2, 3], [1, 2, 3, 4, 5, 6], { dtype: '<f8' }),
};
const model = { type: 'far-field', geometry: 'g.csv', speed: 343, frequencies: [1000, 2000] };
const MODEL = JSON.stringify(model);

const load = (text, options = {}) =>
  loadConfig(folderWith({ ...FILES, 'c.yaml': text })('c.yaml'), { env: {}, ...options });
const arrayWith = async (keys, files = {}, options = {}) =>
  pickArray(
    await resolveConfig({ arrays: [{ id: 'a', model, ...keys }] }, folderWith({ ...FILES, ...files })(), {
      env: {},
      ...options,
    }),
  );

test('defaults are filled in, and paths are relative to the file', async () => {
  const at = folderWith({
    ...FILES,
    'site/c.yaml': 'arrays:\n  - { id: one, model: { type: matrix, file: ../m.npy } }',
  });
  const config = await loadConfig(at('site/c.yaml'), { env: {} });
  expect(config).toMatchObject({ state: { directory: at('site/state') }, inputs: [at('site/c.yaml'), at('m.npy')] });
  expect(config.arrays).toMatchObject([
    {
      sensorIds: ['0', '1'],
      batch: { size: 256, maxWaitMs: 2000 },
      corrected: false,
      bands: [{ solver: 'newton', model: { matrix: { rows: 2, columns: 3 } } }],
    },
  ]);
});

test('every problem is reported at once, with its path and what was meant', async () => {
  const error = await load(`htp: {}
broker: { url: "mqtt://me:hunter2@localhost", password: hunter2 }
arrays:
  - { id: a, model: { type: far-field, geometry: g.csv, sped: 343 }, batch: { size: 0, maxwait: 1 }, solver: newtn }
  - { id: _b, model: { type: farfield } }`).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  for (const problem of [
    'htp is not a known key. Did you mean "http"?',
    'arrays[0].model.sped is not a known key. Did you mean "speed"?',
    'arrays[0].batch.maxwait is not a known key. Did you mean "maxWaitMs"?',
    'arrays[0].batch.size must be at least 1.',
    'arrays[0].solver cannot be "newtn". Did you mean "newton"?',
    'arrays[1].id must be',
    'arrays[1].model.type cannot be "farfield". Did you mean "far-field"?',
    'broker.password',
  ]) {
    expect(error.message).toContain(problem);
  }
  expect(error.message).not.toMatch(/hunter2|speed is required/);
});

test("each array's files are checked, unless the array is not wanted", async () => {
  const text = `arrays: [{ id: a, model: ${MODEL} }, { id: b, model: { type: matrix, file: x.npy } }, { id: c, model: { type: matrix, file: g.csv } }]`;
  await expect(load(text)).rejects.toThrow(/2 problems:\n.*"b".*no such file.*\n.*"c".*not a \.npy file/);
  expect(pickArray(await load(text, { arrays: ['a'] })).id).toBe('a');
  await expect(load(text, { arrays: ['roof'] })).rejects.toThrow(/no array "roof". Choose from: a, b, c/);
});

test('quoted values, numeric names and text from a web page mean what they say', async () => {
  const config = await load(`\ufeffarrays:\r
  - id:\u00a07\r
    model: { type: “far-field”, geometry: g.csv, speed: "343", frequencies: 2e3 }\r
    corrected: yes\r
    reference: { direction: [\u22120.6, 0], first: 9007199254740993, last: "9007199254740995" }`);
  expect(config.arrays[0]).toMatchObject({
    id: '7',
    corrected: true,
    bands: [
      {
        model: { speed: 343, frequencyHz: 2000 },
        reference: { location: [-0.6, 0, 0.8], span: { first: 2n ** 53n + 1n, every: 1 } },
      },
    ],
  });
});

test('the environment overrides the file, and other variables are left alone', async () => {
  const text = `broker: { embedded: {}, username: me, password: { env: GAINLOCK_BROKER__PASSWORD } }
arrays: [{ id: roof-1, model: &m ${MODEL} }, { id: b, model: *m }]`;
  const env = {
    GAINLOCK_HTTP__PORT: '0',
    GAINLOCK_PREFIX: '12',
    GAINLOCK_BROKER__URL: 'mqtt://127.0.0.1:1',
    GAINLOCK_ARRAYS__ROOF_1__MODEL__FREQUENCIES: '[500]',
    GAINLOCK_ARRAYS__1__BATCH__MAX_WAIT_MS: '50',
    GAINLOCK_BROKER__PASSWORD: 'secret',
    GAINLOCK_LOG_LEVEL: 'debug',
  };
  expect(await load(text, { env })).toMatchObject({
    http: { port: 0 },
    prefix: '12',
    broker: { url: 'mqtt://127.0.0.1:1' },
    arrays: [{ bands: [{ model: { frequencyHz: 500 } }] }, { bands: [{}, {}], batch: { maxWaitMs: 50 } }],
  });
  await expect(load(text, { env: { GAINLOCK_HTTP__PROT: '1' } })).rejects.toThrow(
    /GAINLOCK_HTTP__PROT.*Did you mean "port"/s,
  );
});

test('bands are chosen alike from a stated sample rate and from a recording', async () => {
  const open = { ...model, frequencies: undefined };
  const stated = await arrayWith({ model: { ...open, sampleRate: 8000 } });
  expect(stated.bands.length).toBeGreaterThan(1);
  expect((await arrayWith({ model: open }, {}, { sampleRate: 8000 })).bands).toEqual(stated.bands);
  await expect(arrayWith({ model: open })).rejects.toThrow(/frequencies is required unless/);
});

test.each([
  [true, { method: 'pursuit' }],
  [{ method: 'kalman' }, { method: 'kalman' }],
  [false, undefined],
])('sources: %j', async (sources, expected) => {
  expect((await arrayWith({ sources })).sources).toEqual(expected);
});

describe('nominal gains', () => {
  const partsOf = ({ nominal }) => [...nominal.re, ...nominal.im];
  const near = (values) => values.map((value) => expect.closeTo(value, 6));

  test('may be listed in three forms', async () => {
    const { bands } = await arrayWith({ nominal: [-1, [0.5, 2], { db: 20, degrees: 90 }] });
    expect(partsOf(bands[1])).toEqual(near([-1, 0.5, 0, 0, 2, 10]));
  });

  test('from a file follow each sensor by name, and are interpolated in frequency', async () => {
    const file =
      'sensor,frequency_hz,db,deg\nc,500,0,-15\nb,500,20,0\na,500,0,0\nc,1500,0,-45\nb,1500,20,0\na,1500,0,0';
    const { bands } = await arrayWith({ nominal: 'n.csv' }, { 'n.csv': file });
    expect(partsOf(bands[0])).toEqual(near([1, 10, Math.sqrt(0.75), 0, 0, -0.5]));
  });

  test('that never locked are refused', async () => {
    const file = `re,im,state\n${'1,0,acquiring\n'.repeat(3)}`;
    await expect(arrayWith({ nominal: 'n.csv' }, { 'n.csv': file })).rejects.toThrow(/never locked/);
  });
});

test.each([
  [{ nominal: [1, 1] }, /2 gains, but there are 3 sensors/],
  [{ nominal: [1, 0, 1] }, /nominal\[1\] is zero/],
  [{ reference: { direction: [30, 0], first: 0, last: 1 } }, /direction cosines, not angles/],
  [{ reference: { position: [1, 0, 0], first: 0, last: 1 } }, /needs a direction/],
  [{ reference: { direction: [0, 0], first: 2, last: 1 } }, /last not before first/],
  [{ model: { ...model, sampleRate: 4000 } }, /Nyquist/],
  [{ model: { ...model, type: 'near-field', region: { x: [1, 0], y: [0, 1] } } }, /region\.x must be \[low, high\]/],
  [{ batch: { size: LIMITS.batchSize + 1 } }, /size must be at most/],
  [{ model: { ...model, geometry: 'long.csv' }, batch: { size: LIMITS.batchSize } }, /for this many sensors and bands/],
  [{ model: { type: 'matrix', file: 'tall.npy' } }, /over the limit of \d+ sensors/],
  [{ model: { type: 'matrix', file: 'wide.npy' } }, /over the limit of .* atoms/],
  [{ model: { type: 'matrix', file: 'deaf.npy' } }, /row 1 is all zero/],
])('a mistake is refused with its mend (%#)', async (keys, message) => {
  const ones = (rows, columns) => npyBytes([rows, columns], Array(rows * columns).fill(1), { dtype: '|u1' });
  const files = {
    'long.csv': `x\n${[...Array(1100).keys()].join('\n')}`,
    'tall.npy': ones(LIMITS.sensors + 1, 1),
    'wide.npy': ones(1, LIMITS.dictionaryAtoms + 1),
    'deaf.npy': npyBytes([2, 1], [1, 0, 0, 0]),
  };
  await expect(arrayWith(keys, files)).rejects.toThrow(message);
});

test.each([
  ['arrays:\n\t- id: a', /line 2 is not valid YAML.*Indent with spaces/],
  ['a: 1\nb: 2\na: 3', /line 3 .* "a" comes twice/],
  ['a: 1\n---\nb: 2', /line 2 .* second document/],
  ['['.repeat(1e6), /nested over/],
  ['# nothing', /arrays is required/],
  [`arrays: [{ id: a, model: ${MODEL} }, { id: A, model: ${MODEL} }]`, /their own id/],
])('a bad document is refused (%#)', async (text, message) => {
  await expect(load(text)).rejects.toThrow(message);
});
