import { expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { readGeometry } from '../../src/files/geometry/read.js';
import { LIMITS } from '../../src/limits.js';
import { fileWith, geometryCsv } from '../support/files.js';

const CLEAN = 'sensor,x,y,z\na,0.068,-0.5,0\nb,1.25,0.33,0\nc,0,2,0\n';
const POSITIONS = [
  [0.068, -0.5, 0],
  [1.25, 0.33, 0],
  [0, 2, 0],
];
const utf16 = (text) => Buffer.from(text, 'utf16le');
const read = (content, units, warn) => readGeometry(fileWith(content), units, warn);

test.each(
  Object.entries({
    clean: CLEAN,
    'a byte-order mark and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
    "Excel's Unicode text": utf16(`\ufeff${CLEAN.replaceAll(',', '\t')}`),
    'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16 with no mark': utf16(CLEAN),
    'semicolons and decimal commas': CLEAN.replaceAll(',', ';').replaceAll('.', ','),
    'quoted decimal commas': 'sensor,x,y\na,"0,068","-0,5"\nb,"1,25","0,33"\nc,0,2',
    'a sep line': `sep=|\n${CLEAN.replaceAll(',', '|')}`,
    'aligned with spaces': 'name   x      y\n a     0.068  -0.5\n b     1.25   0.33\n c     0      2\n',
    'title, blank and total rows': `Array of 3 May 2021,,,\n,,,\n\n${CLEAN.replace('b,', '\n,,,\nb,')}Total,1.318,1.83,0\n`,
    'other case and order': 'Y,Notes,X,Name\n-0.5,new,0.068,a\n0.33,,1.25,b\n2,,0,c\n',
    'units in the header': 'Mic,X position (mm),posY [cm]\na,68,-50\nb,1250,33\nc,0,200\n',
    'units in a header with spaces': 'id x (mm) y [cm]\na 68 -50\nb 1250 33\nc 0 200\n',
    'units amid words': 'id,x (east) in mm,y mm offset\na,68,-500\nb,1250,330\nc,0,2000\n',
    'units as a suffix': 'id,x_mm,y_mm,x_error_mm\na,68,-500,1\nb,1250,330,1\nc,0,2000,1\n',
    'a row of units': 'sensor,x,y\n,mm,mm\na,68,-500\nb,1250,330\nc,0,2000\n',
    'units in the title': 'Positions in cm\nsensor,x,y\na,6.8,-50\nb,125,33\nc,0,200\n',
    'units in the cells': 'sensor,x,y\na,68 mm,\u22120.5m\nb,1.25 m,33 cm\nc,0,2\n',
    'east, north, up': CLEAN.replace('sensor,x,y,z', 'antenna,East,North,Up'),
    "NumPy's commented header": `# ${CLEAN.replace('b,', '#old,9,9,9\nb,')}`,
    'no header': CLEAN.replace(/.*\n/, ''),
    'a title and no header': CLEAN.replace(/.*\n/, 'My array\nExported,2021\n'),
    'Acoular XML':
      '<?xml version="1.0" encoding="utf-8"?>\n<MicArray name="t">\n<pos Name="a" x="0.068" y="-0.5" z="0"/><pos Name="b" x=" 1.25" y="0.33" z="0"/><pos Name="c" x="0" y="2" z="0"/></MicArray>',
  }),
)('%s gives the clean result', async (_, content) => {
  expect(await read(content)).toMatchObject({ sensorIds: ['a', 'b', 'c'], positions: POSITIONS });
});

test.each([
  '0.068,-0.5\n1.25,0.33\n0,2\n',
  '0,068 -0,5\n1,25 0,33\n0 2\n',
  '6.8e-02 -5e-01 0\n1.25e+00 3.3e-01 0\n0 2 0\n',
  '0,0.068,-0.5,0\n1,1.25,0.33,0\n2,0,2,0\n',
  'sensor,x,y\n0,0.068,-0.5\n#7,9,9\n1,1.25,0.33\n2,0,2\n',
  ',x,y\n0.0,0.068,-0.5\n1.0,1.25,0.33\n2.0,0,2\n',
])('sensors without names are numbered (%#)', async (content) => {
  expect(await read(content)).toMatchObject({ sensorIds: ['0', '1', '2'], positions: POSITIONS });
});

test('the config gives the units that the file does not, and may not contradict it', async () => {
  expect((await read('68,-500\n1250,330\n0,2000', 'mm')).positions).toEqual(POSITIONS);
  await expect(read('x (cm)\n1\n2', 'mm')).rejects.toThrow(/in cm, but units is set to mm/);
});

test('rows keep their order whatever their names, with a warning if their numbers disagree', async () => {
  const warnings = [];
  const idsOf = async (content) => (await read(content, undefined, (text) => warnings.push(text))).sensorIds;
  expect(await idsOf('mic;x\n#1;0\n#2;0,5')).toEqual(['#1', '#2']);
  expect(await idsOf('mic,x\n1,0\n10,9\n2,1')).toEqual(['1', '10', '2']);
  expect(warnings).toEqual([expect.stringMatching(/out of order/)]);
});

test('what had to be assumed is reported', async () => {
  const warnings = [];
  const { sensorIds } = await read(
    Buffer.from('sensor,x,y,H\xf6he\nS\xfcd \x80,0,0,1\nb,1,0,2', 'latin1'),
    undefined,
    (text) => warnings.push(text),
  );
  expect(sensorIds).toEqual(['Süd €', 'b']);
  expect(warnings).toEqual([
    expect.stringMatching(/Windows-1252/),
    expect.stringMatching(/"Höhe" are not used. No column is z/),
  ]);
});

test.each([
  ['sensor,x,y\na,1,2\nb,1,2\nc,1.0,2', /every sensor has the same position/],
  ['sensor,x\na,1\na,2', /two sensors are named "a"/],
  ['sensor,x,y\na,1,2\nb,,4', /line 3: x is empty/],
  ['sensor,x,y\na,1,2\nb,NaN,4', /line 3: x is "NaN"/],
  ['sensor,x,y\na,0,5,1,5\nb,1,5,2,5', /decimal commas/],
  ['x;y\n1.250;0,5\n3;4', /"1.250" could mean 1.250 or 1250/],
  ['1,0.5,0.25\n2,0.7,0.1\n3,0.1,0.9', /first column could be x or the sensors' numbers/],
  ['0,1,2,3,4\n0,0,0,0,1\n0,0,0,0,0', /transposed/],
  ['name,u,v\na,50.1,8.2\nb,50.2,8.3', /no column is named x, y or z/],
  ['x (wavelengths),y\n0,0\n1,1', /unit of "x \(wavelengths\)"/],
  ['x_dm,y_dm\n0,0\n1,1', /unit of "x_dm"/],
  ['x pos y pos z pos\n0 1 2\n3 4 5', /6 names, but no row/],
  ['x,x,y\n0,1,2\n3,4,5', /two columns could be x/],
  ['sensor,x,y\n"a,1,2\nb,3,4', /quotation mark/],
  ['sensor,x,y,z\n', /at least 2 sensors/],
  [','.repeat(5e6), /row over 4 MB/],
  ['PK\x03\x04', /Save the sheet as CSV/],
  ['<MicArray><pos x="1"', /not well-formed XML/],
  ['<html></html>', /not an Acoular microphone file/],
  [geometryCsv(Array.from({ length: LIMITS.sensors + 1 }, (_, i) => [i, 0, 0])), /over the limit of/],
])('a mistake is refused with its cause (%#)', async (content, message) => {
  const error = await read(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
