import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { parse } from 'npyjs';
import { expect, test } from 'vitest';
import { openNpy, readNpyMatrix } from '../../src/files/npy/reader.js';
import { writeNpy } from '../../src/files/npy/writer.js';
import { writeOutput } from '../../src/files/output.js';
import { fileWith, folderWith, gather, npyBytes, numbersOf } from '../support/files.js';

test('every dtype, byte order and memory order reads as row-major re, im', async () => {
  const layout = fc.record({
    code: fc.constantFrom('c8', 'c16', 'f4', 'f8', 'i2', 'i4', 'u1'),
    order: fc.constantFrom('<', '>'),
    fortran: fc.boolean(),
    shape: fc.tuple(...[7, 3, 4].map((max) => fc.integer({ min: 1, max }))),
    rows: fc.integer({ min: 1, max: 8 }),
  });
  const property = fc.asyncProperty(layout, async ({ code, order, fortran, shape, rows }) => {
    const [a, b, c] = shape;
    const complex = code[0] === 'c';
    const expected = Array.from({ length: a * b * c }, (_, at) => [at + 1, complex ? -at - 1 : 0]);
    const fromFortran = (at) => (at % a) * b * c + (Math.floor(at / a) % b) * c + Math.floor(at / (a * b));
    const stored = expected.flatMap((_, at) => expected[fortran ? fromFortran(at) : at].slice(0, complex ? 2 : 1));
    const npy = await openNpy(fileWith(npyBytes(shape, stored, { dtype: order + code, fortran })));
    const blocks = await gather(npy.blocks(rows));
    const reused = [];
    for await (const block of npy.blocks(rows, { reuse: true })) reused.push(block.slice());
    expect(reused).toEqual(blocks);
    expect(blocks).toHaveLength(Math.ceil(a / rows));
    expect(blocks.flatMap((block) => [...block])).toEqual(expected.flat());
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a column-major file longer than one panel keeps its rows together', async () => {
  const rows = 140_001;
  const stored = Array.from({ length: 2 * rows }, (_, at) => 2 * (at % rows) + Math.floor(at / rows));
  const npy = await openNpy(fileWith(npyBytes([rows, 2], stored, { dtype: '<f8', fortran: true })));
  const numbers = await numbersOf(npy.blocks(1000));
  expect(numbers).toHaveLength(4 * rows);
  expect(numbers.every((value, at) => value === (at % 2 ? 0 : at / 2))).toBe(true);
});

test.each([
  ['single', 'c8'],
  ['double', 'c16'],
])('another reader opens what is written in %s precision', async (precision, dtype) => {
  const path = folderWith()('out.npy');
  const blocks = [Float32Array.of(1, 2, 3, 4), Float64Array.of(0, 5, 6, 7, 8, 9, 10, 11, 12).subarray(1)];
  expect(await writeOutput(path, [], (file) => writeNpy(file, { rowShape: [2], precision }, blocks))).toBe(3);
  const read = parse(new Uint8Array(readFileSync(path)).buffer);
  expect({ ...read, data: [...read.data] }).toMatchObject({
    dtype,
    shape: [3, 2],
    data: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12],
  });
});

test.each([
  [npyBytes([4, 2], [1, 2, 3]), /truncated: 4 x 2 values need/],
  [npyBytes([1, 1], [1, 2]).subarray(0, 30), /header is truncated/],
  [npyBytes([1, 1], [1], { dtype: '|O' }), /type "O".*astype/],
  ['PK\x03\x04 an archive', /such as \.npz/],
  ['', /is empty/],
  [npyBytes([2], [1, 2, 3, 4]), /a list of 2, but a matrix needs/],
  [npyBytes([1, 2], [1, 2, Number.NaN, 4]), /entry \[0, 1\] is not finite/],
])('a bad matrix file is refused with its cause (%#)', async (bytes, message) => {
  await expect(readNpyMatrix(fileWith(bytes))).rejects.toThrow(message);
});
