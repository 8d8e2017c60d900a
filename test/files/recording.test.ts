import { describe, expect, test } from 'vitest';
import { fileWith, gather, npyBytes, numbersOf, openReadings, openRecording } from '../support/files.js';

const sensorIds = ['a', 'b'];
const READINGS = [1.5, -2, 3, 0.25, -5, 6, 7, -8];
const open = (content, layout = {}) => openReadings(fileWith(content), { sensorIds, bands: 1, ...layout });
const arrayOf = (frequencies) => ({
  sensorIds,
  bands: frequencies.map((frequencyHz) => ({ model: { type: 'far-field', frequencyHz } })),
});

describe('CSV snapshots', () => {
  test.each(
    Object.entries({
      'pairs by name': 'a_re,a_im,b_re,b_im\n1.5,-2,3,0.25\n-5,6,7,-8\n',
      'columns in reverse': 'Im b,Re b,Im a,Re a,time\n0.25,3,-2,1.5,0.1\n-8,7,6,-5,0.2\n',
      'all real parts first': 're1,re2,im1,im2\n1.5,3,-2,0.25\n-5,7,6,-8\n',
      'numbered channels out of order': 'ch10 I,ch10 Q,ch9 I,ch9 Q\n3,0.25,1.5,-2\n7,-8,-5,6\n',
      'no header': '1.5,-2,3,0.25\n-5,6,7,-8',
      'a title and no header': 'Run 3,,,\n,,,\n1.5,-2,3,0.25\n-5,6,7,-8',
      'a row of units': 'a_re,a_im,b_re,b_im\n-,-,-,-\n1.5,-2,3,0.25\n-5,6,7,-8\n',
      'decimal commas': 'a_re;a_im;b_re;b_im\r\n1,5;-2;3;0,25\r\n-5;6;7;-8\r\n',
      NumPy: ' (1.5e+00-2e+00j)  (3e+00+2.5e-01j)\n (-5e+00+6e+00j)  (7e+00+-8e+00j)\n',
      pandas: ',0,1\n0,(1.5-2j),(3+0.25j)\n1,(-5+6j),(7-8j)\n',
      MATLAB: '1.5 - 2i,3 + 0.25i\n-5 + 6i,7 - 8i\n',
      'names and remarks': 'b,a,note\n3+0.25j,1.5-2j,calm\n7-8j,-5+6j,\n',
    }),
  )('%s', async (_, content) => {
    expect(await numbersOf((await open(content)).blocks(1))).toEqual(READINGS);
  });

  test('a missing reading keeps its place, even in the first row', async () => {
    const file = await open('a_re,a_im,b_re,b_im\nnan,nan,nan,nan\n1,2,,\n#N/A,0,3,4\n');
    expect((await numbersOf(file.blocks(2))).join()).toBe('NaN,NaN,NaN,NaN,1,2,NaN,NaN,NaN,0,3,4');
  });

  test('a file of many chunks loses no row, whatever character lies on a seam', async () => {
    const rows = Array.from({ length: 12_000 }, (_, row) => `\u2212${row + 1},1,2,3,€€€€€€€€`);
    const numbers = await numbersOf((await open(`a_re,a_im,b_re,b_im,note\n${rows.join('\n')}`)).blocks(999));
    expect(numbers.filter((_, at) => at % 4 === 0)).toEqual(rows.map((_, row) => -row - 1));
  });

  test.each([
    ['1.5,2,3\n4,5,6', {}, /3 columns of readings do not fit 2 sensors/],
    ['a_re,a_im,b_re,b_im\n1,2,3,4\n5,6,7', {}, /line 3: it ends after 3 cells/],
    ['a,b\n1j,2j\n3j,loud', {}, /line 3: column 2 is "loud"/],
    ['mag1,phase1,mag2,phase2\n1,20,3,40', {}, /"phase1" is a phase/],
    ['a,b\n1j,2j\n3j,4j', { bands: 2 }, /no band or frequency_hz column/],
    ['band,a,b\n0,1j,2j\n0,3j,4j', { bands: 2 }, /line 3: band is "0", but 1 is due/],
    ['a,b\n', {}, /no snapshots/],
  ])('a mistake is refused with its cause (%#)', async (content, layout, message) => {
    await expect(open(content, layout).then((file) => gather(file.blocks(4)))).rejects.toThrow(message);
  });
});

test.each([
  [[5, 3], {}, /3 channels for 2 sensors/],
  [[5, 2], { bands: 3 }, /snapshots x 3 bands x 2 sensors. It holds one band/],
  [[3, 5, 2], { bands: 3 }, /axes look transposed/],
  [[0, 2], {}, /no snapshots/],
])('a .npy file of shape %j is refused with the mend', async (shape, layout, message) => {
  await expect(open(npyBytes(shape, Array(60).fill(1)), layout)).rejects.toThrow(message);
});

test.each([
  npyBytes([2, 2, 2], [1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7, 0, 8, 0]),
  'frequency_hz,a,b\n100,1+0j,2\n200,3,4\n100,5,6\n200,7,8\n',
])('bands come apart (%#)', async (content) => {
  const recording = await openRecording(fileWith(content), arrayOf([100, 200]));
  expect(await gather(recording.blocks(8))).toEqual([
    [Float32Array.of(1, 0, 2, 0, 5, 0, 6, 0), Float32Array.of(3, 0, 4, 0, 7, 0, 8, 0)],
  ]);
});

describe('double precision', () => {
  async function narrowed(numbers, size) {
    const warnings = [];
    const path = fileWith(npyBytes([numbers.length / 4, 2], numbers, { dtype: '<c16' }));
    const recording = await openRecording(path, arrayOf([100]), (text) => warnings.push(text));
    return { values: (await gather(recording.blocks(size))).flatMap(([band]) => [...band]), warnings };
  }

  test.each([1e-300, 1e-60, 1e45, 1e300])(
    'readings of order %d keep their ratios, after a silent start too',
    async (unit) => {
      const { values, warnings } = await narrowed([0, 0, 0, 0, ...READINGS.map((value) => value * unit)], 1);
      for (const [at, value] of READINGS.entries())
        expect(values[4 + at] / values[4]).toBeCloseTo(value / READINGS[0], 5);
      expect(warnings).toEqual([expect.stringMatching(/multiplied by 2\^/)]);
    },
  );

  test('a reading out of range counts as missing, and is reported', async () => {
    const { values, warnings } = await narrowed(READINGS.with(2, 1e200), 2);
    expect(values).toEqual(READINGS.toSpliced(2, 2, Number.NaN, Number.NaN));
    expect(warnings).toEqual([expect.stringMatching(/count as missing/)]);
  });

  test('a change of level that cannot be held is refused', async () => {
    await expect(narrowed([...READINGS, ...READINGS.map((value) => value * 1e-80)], 2)).rejects.toThrow(
      /level of the readings changes/,
    );
  });
});
