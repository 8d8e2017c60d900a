import { readdirSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { beforeEach, describe, expect, test } from 'vitest';
import { openContainer } from '../../src/files/arrays/container.js';
import { openFile } from '../../src/files/bytes/source.js';
import { spool } from '../../src/files/bytes/spool.js';
import { readNpyMatrix } from '../../src/files/npy/reader.js';
import { LIMITS } from '../../src/limits.js';
import {
  fileWith,
  fixtureBytes,
  folderWith,
  gather,
  keepTemporariesInScratch,
  npyBytes,
  numbersOf,
  openReadings,
  SAW,
  warnings,
} from '../support/files.js';

// NumPy, SciPy, h5py and hdf5storage wrote the fixtures, from these 5 snapshots of 3 sensors.
const reading = (t, sensor) => [10 * t + sensor + 1, 0 - (t + sensor / 4)];
const rows = (times, sensors = [0, 1, 2]) => times.flatMap((t) => sensors.flatMap((sensor) => reading(t, sensor)));
const TIMES = [0, 1, 2, 3, 4];
const THREE = { sensorIds: ['a', 'b', 'c'] };
const fixture = (name) => fileWith(fixtureBytes(`arrays/${name}`), name);
const read = async (...how) => numbersOf((await openReadings(...how)).blocks(2));

let temporaries = '';
beforeEach(() => {
  temporaries = keepTemporariesInScratch();
});

test.each(['plain.npz', 'packed.npz', 'plain.mat', 'packed.mat', 'v73.mat', 'nested.h5'])(
  'of %s, the one array that fits is read, either way round',
  async (name) => {
    expect(await read(fixture(name), THREE)).toEqual(rows(TIMES));
    expect(await read(fixture(name), { sensorIds: ['c', 'a'] }, { channels: [3, 1], channelCount: 3 })).toEqual(
      rows(TIMES, [2, 0]),
    );
  },
);

test('arrays have the names and shapes that their authors saw', async () => {
  const list = async (name) => {
    const { arrays, others } = await openContainer(await openFile(fixture(name)));
    return [...arrays.map((array) => `${array.name} ${array.shape}`), ...others];
  };
  expect(await list('packed.mat')).toEqual(['take.parts{1} 5,3', 'take.label', 'take.parts{2}', 'flags']);
  expect(await list('v73.mat')).toEqual(['X 5,3', 'name']);
  expect(await list('nested.h5')).toEqual(['run/positions 2,3', 'run/z 3,5']);
});

test('several arrays that fit are listed, and --variable picks one', async () => {
  const path = fixture('two.npz');
  await expect(read(path, THREE)).rejects.toThrow(
    /2 arrays that fit: "before" \(5 x 3\), "after" \(5 x 3\).*--variable/,
  );
  expect(await read(path, THREE, { variable: 'after' })).toEqual(rows(TIMES).map((value) => 2 * value));
  await expect(read(path, THREE, { variable: 'z' })).rejects.toThrow(/no numeric array "z". It holds "before"/);
  await expect(read(path, { sensorIds: ['a', 'b'] })).rejects.toThrow(/no recording of snapshots x 2 sensors/);
});

test('bands x sensors x time comes as snapshots x bands x sensors', async () => {
  const expected = TIMES.flatMap((t) => [...rows([t]), ...rows([t]).map((value) => 2 * value)]);
  expect(await read(fixture('bands.mat'), { ...THREE, bands: 2 })).toEqual(expected);
});

test.each([
  ['acoular.h5', () => fixture('acoular.h5'), {}],
  ['audio.mat', () => fixture('audio.mat'), {}],
  ['a .npy file', () => fileWith(npyBytes([200, 3], SAW, { dtype: '<i2' })), { sampleRate: 8000 }],
])('real numbers with a sample rate are audio: %s', async (_, path, options) => {
  const source = await openReadings(path(), { ...THREE, bands: 8 }, options);
  expect(source).toMatchObject({ holds: 'samples', sampleRate: 8000, length: 200, clipLevel: 32767 / 32768 });
  expect(await numbersOf(source.blocks())).toEqual(Array.from(SAW, (code) => code / 32768));
});

test('a list for each sensor makes snapshots', async () => {
  const at = folderWith(Object.fromEntries([0, 1, 2].map((sensor) => [sensor, npyBytes([5], rows(TIMES, [sensor]))])));
  expect(await read(['0', '1', '2'].map(at), THREE)).toEqual(rows(TIMES));
});

describe('a .npy file', () => {
  const across = (times) =>
    npyBytes(
      [3, times.length],
      [0, 1, 2].flatMap((sensor) => rows(times, [sensor])),
    );
  const part = (times) => npyBytes([times.length, 3], rows(times));
  const stamp = npyBytes([1], [7], { dtype: '<f8' });

  test.each(
    Object.entries({
      'runs of rows': [part([0, 1]), part([2]), part([3, 4])],
      'a snapshot at a time': TIMES.map((t) => npyBytes([3], rows([t]))),
      'runs of columns': [across([0, 1, 2, 3]), across([4])],
      'time stamps between': [stamp, part([0, 1]), stamp, part([2, 3, 4])],
    }),
  )('saved in a loop is read whole: %s', async (_, parts) => {
    expect(await read(fileWith(Buffer.concat(parts)), THREE)).toEqual(rows(TIMES));
  });

  test('saved in a loop, with bands x sensors each time, keeps its bands', async () => {
    const file = await openReadings(fileWith(Buffer.concat([part([0, 1]), part([2, 3])])), { ...THREE, bands: 2 });
    expect(file).toMatchObject({ snapshots: 2, rowShape: [2, 3] });
    expect(await numbersOf(file.blocks(9))).toEqual(rows([0, 1, 2, 3]));
  });

  test('says what it had to assume or leave out', async () => {
    const warn = warnings();
    expect(await read(fileWith(across(TIMES)), THREE, {}, warn)).toEqual(rows(TIMES));
    expect(await read(fileWith(Buffer.concat([part([0]), part([1]).subarray(0, -1)])), THREE, {}, warn)).toEqual(
      rows([0]),
    );
    expect((await readNpyMatrix(fileWith(Buffer.concat([part([0]), part([1]), stamp])), warn)).rows).toBe(2);
    expect(warn.all).toEqual(
      [/last axis is taken as time/, /no whole array/, /was left out/].map((text) => expect.stringMatching(text)),
    );
  });

  test('whose arrays do not join is refused', async () => {
    await expect(read(fileWith(Buffer.concat([part([0, 1]), across([0])])), THREE)).rejects.toThrow(
      /shapes do not join/,
    );
  });
});

describe('compressed input', () => {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const HEADER = fixtureBytes('arrays/plain.mat').subarray(0, 128);
  /** A compressed variable `x` of rows x 3 doubles, of which only `values` are there. */
  function variable(count, values) {
    const body = [words(6, 8, 6, 0), words(5, 8, count, 3), words(0x10001, 120), words(9, 24 * count)];
    const packed = deflateSync(Buffer.concat([words(14, 48 + 24 * count), ...body, Buffer.from(values.buffer)]));
    return Buffer.concat([words(15, packed.length), packed]);
  }

  test('is listed without being unpacked, and then read in bounded blocks', async () => {
    const count = 100_000;
    const values = Float64Array.from({ length: 3 * count }, (_, at) => 3 * (at % count) + Math.floor(at / count));
    const file = await openReadings(fileWith(Buffer.concat([HEADER, variable(count, values)])), THREE);
    const before = readdirSync(temporaries).length;
    const blocks = await gather(file.blocks(1000));
    expect(readdirSync(temporaries)).toHaveLength(before + 1);
    expect(blocks).toHaveLength(100);
    expect(blocks.every((block, k) => block.every((value, at) => value === (at % 2 ? 0 : 3000 * k + at / 2)))).toBe(
      true,
    );
  });

  test('that holds more or less than it states is refused', async () => {
    for (const held of [2000, 4000]) {
      const path = fileWith(Buffer.concat([HEADER, variable(1000, new Float64Array(held))]));
      await expect(read(path, THREE)).rejects.toThrow(/truncated or damaged compressed data/);
    }
  });

  test('past a limit is refused before it is unpacked', async () => {
    await expect(spool('the pipe', [{ length: LIMITS.unpackedBytes + 1 }])).rejects.toThrow(/limit of 8 GiB/);
    await expect(read(fixture('hollow.h5'), THREE, { variable: 'coarse' })).rejects.toThrow(
      /chunks over the limit of 256 MiB/,
    );
    await expect(read(fixture('hollow.h5'), THREE, { variable: 'endless' })).rejects.toThrow(/1100 times the size/);
    const empties = Buffer.concat([HEADER, ...Array(LIMITS.containerEntries + 1).fill(words(14, 0))]);
    await expect(read(fileWith(empties), THREE)).rejects.toThrow(/limit of 16384 entries/);
  });

  test('that needs a plug-in says which', async () => {
    await expect(read(fixture('lzf.h5'), THREE)).rejects.toThrow(/plug-in "lzf".*gzip/);
  });
});
