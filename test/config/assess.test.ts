import { expect, test } from 'vitest';
import {
  cloudArray,
  createRandom,
  gaussianMatrix,
  gridArray,
  lineArray,
  spiralArray,
  WAVELENGTH,
} from '../../simulators/index.js';
import { assessArray } from '../../src/config/assess.js';
import { zeroMatrix } from '../../src/linalg/complex.js';

const assess = (model, setup = {}) => assessArray({ bands: [{ model, ...setup }] });
const waves = (positions, keys = {}) => ({
  type: 'far-field',
  positions,
  speed: 343,
  frequencyHz: 343 / WAVELENGTH,
  ...keys,
});
const scaled = (positions, [x, y]) => positions.map((position) => [position[0] * x, position[1] * y, 0]);

function matrixOf(rows, columns, entry) {
  const matrix = zeroMatrix(rows, columns);
  for (let at = 0; at < rows * columns; at++)
    [matrix.re[at], matrix.im[at]] = entry(Math.floor(at / columns), at % columns);
  return { type: 'matrix', matrix };
}
const turn = (share) => [Math.cos(2 * Math.PI * share), Math.sin(2 * Math.PI * share)];

test.each([
  ['a half-wave line', waves(lineArray(8))],
  ['a half-wave grid', waves(gridArray(4, 4))],
  ['a random matrix', { type: 'matrix', matrix: gaussianMatrix(createRandom(1), 24, 48) }],
])('%s gets no warning', (_, model) => {
  expect(assess(model)).toMatchObject({
    warnings: [],
    problems: [],
    hidden: expect.arrayContaining([expect.stringMatching(/common to all/)]),
  });
});

test.each([
  [waves(lineArray(8, 0.6 * WAVELENGTH)), /Spatial aliasing/],
  [waves(scaled(gridArray(6, 2), [1, 2])), /Spatial aliasing/],
  [waves(scaled(lineArray(8), [1000, 1])), /look like millimetres/],
  [waves(lineArray(8), { frequencyHz: 2 }), /under a quarter of a wavelength/],
  [waves(spiralArray(3, WAVELENGTH / 4)), /Too few sensors/],
  [waves(lineArray(4)), /Few sensors/],
  [matrixOf(16, 32, (row, column) => turn((row * column) / 32)), /rows of the matrix are orthogonal/],
  [matrixOf(8, 8, (row, column) => [Number(row % 2 === column % 2), 0]), /2 groups/],
])('a weakness is named (%#)', (model, warning) => {
  expect(assess(model).warnings).toEqual([expect.stringMatching(warning)]);
});

test('what stays hidden follows from the geometry and the reference', () => {
  const hidden = (...args) => assess(...args).hidden.join('\n');
  expect(hidden(waves(lineArray(8)))).toMatch(/phase ramp.*would fix it\n.*around the line.*\n.*reverse order/);
  expect(hidden(waves(spiralArray(12)), { reference: {} })).toMatch(
    /until the reference source fixes it\n.*side of the array's plane[^\n]*$/,
  );
  expect(hidden(waves(cloudArray(createRandom(1), 12)))).not.toMatch(/mirror/);
});

test('an array too large to search is a problem, and its likely cause is named', () => {
  const { problems, warnings } = assess(waves(scaled(spiralArray(24), [1000, 1000])));
  expect([...problems, ...warnings]).toEqual([
    expect.stringMatching(/too many wavelengths/),
    expect.stringMatching(/millimetres/),
  ]);
});
