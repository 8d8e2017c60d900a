import { expect, test } from 'vitest';
import { chooseFrequencies } from '../../src/audio/bands.js';
import { readGeometry } from '../../src/files/geometry/read.js';
import { fileWith, fixtureBytes, npyBytes, warnings } from '../support/files.js';

const POSITIONS = [
  [0.254, 0, 0],
  [0, 0.508, 0],
  [-0.127, 0, 0],
  [0, -0.0254, 0],
];
const INCHES = '10,0\n0,20\n-5,0\n0,-1\n';
const ODAS = `version = "2.1"; # mics = ({ mu = (9, 9, 9); })
mapping: { map: (2, 3, 4, 5); }
general: { speedofsound: { mu = 343.0; }; /* mics */
  mics = (
${POSITIONS.map((point) => `    { mu = ( ${point.map((value) => (value < 0 ? value : `+${value}`))} ); angle = (80.0, 100.0); }`).join(',\n')}
  );
};`;

async function read(content, name = 'file.csv') {
  const warn = warnings();
  return { ...(await readGeometry(fileWith(content, name), undefined, warn)), warnings: warn.all };
}
const near = (points, digits) => points.map((point) => point.map((value) => expect.closeTo(value, digits)));

test.each(
  Object.entries({
    'inches in a title': `Positions in inches\nx,y\n${INCHES}`,
    'inches in brackets': `Layout (in),\nx,y\n${INCHES}`,
    'inches after a comma': `Coordinates,inches\n${INCHES}`,
    'inches in a closing comment': `x,y\n${INCHES}# Units are inches`,
    'units above the names': 'in,deg\nr,az\n10,0\n20,90\n5,180\n1,270\n',
    'a speed in the title': `Speed in m/s: 343\nPositions in inches\nx,y\n${INCHES}`,
    'a column of units': 'x,y,Unit\n254,0,mm\n0,508,\n-5,0,in\n0,-2.54,cm\n',
    "pandas's index and header": `,0,1\n${POSITIONS.map(([x, y], row) => `${row},${x},${y}\n`).join('')}`,
    polar: 'radius,azimuth\n0.254,0\n0.508,90\n0.127,180\n0.0254,-90\n',
    'polar with units': `r [in];Azimuth;elevation angle\n;rad;rad\n10;0;0\n20;${Math.PI / 2};0\n5;${Math.PI};0\n1;${-Math.PI / 2};0\n`,
    'nested XML': `<MicArray units="in"><ring><pos x="10" y="0"/><g><pos x="0" y="20"/></g></ring><pos x="-5" y="0"><pos><x>0</x><y>-1</y></pos></pos></MicArray>`,
    'a .npy file': npyBytes([4, 3], POSITIONS.flat(), { dtype: '<f8' }),
    'a .npy file of coordinates x sensors': npyBytes(
      [2, 4],
      [0, 1].flatMap((axis) => POSITIONS.map((point) => point[axis])),
      { dtype: '<f4' },
    ),
  }),
)('%s gives the positions, with nothing assumed', async (_, content) => {
  expect(await read(content)).toMatchObject({ positions: POSITIONS, warnings: [] });
});

test.each([
  [`0,1\n${POSITIONS.map(([x, y]) => `${x.toFixed(4)},${y.toFixed(4)}\n`).join('')}`, /taken as a header/],
  [`x,y,z,weight\n${POSITIONS.map((point) => `${point},1\n`).join('')}`, /"weight" are not used/],
  [ODAS, /needs --channels 2,3,4,5/],
])('what is assumed or left out is said (%#)', async (content, warning) => {
  expect(await read(content)).toMatchObject({ positions: POSITIONS, warnings: [expect.stringMatching(warning)] });
});

test('a first sensor at (0, 1) stays a sensor', async () => {
  expect(await read('0,1\n0.5,0\n-0.5,0\n')).toMatchObject({
    sensorIds: ['0', '1', '2'],
    warnings: [expect.stringMatching(/as a sensor/)],
  });
});

test('an elevation is an angle, unless it is a length', async () => {
  expect((await read('r,az,el\n2,90,30\n1,0,-90')).positions).toEqual(
    near(
      [
        [0, Math.sqrt(3), 1],
        [0, 0, -1],
      ],
      9,
    ),
  );
  expect((await read('r,az,elevation (m)\n2,90,30\n1,0,-9')).positions).toEqual([
    [0, 2, 30],
    [1, 0, -9],
  ]);
});

test('the positions in a container are found beside its recording', async () => {
  const { positions } = await read(fixtureBytes('arrays/plain.npz'), 'take.npz');
  expect(positions).toEqual([
    [0, 0.5, 1],
    [0, 0, 0.25],
  ]);
});

test.each([
  'station,Latitude,Longitude,Altitude (m)\na,-45,-70,100\nb,-44.999,-70,100\nc,-45,-69.999,110',
  `id,Lon (E),Lat (N),height\na,70°W,45°00'00"S,100\nb,70:00:00 W,44°59′56.4″S,100\nc,W 69.999,45 S,110`,
])('latitudes and longitudes become east, north and up (%#)', async (content) => {
  // At 45 degrees on WGS 84, a degree of latitude is 111,132 m, and one of longitude 78,847 m.
  const positions = near(
    [
      [0, 0, 0],
      [0, 111.133, 0],
      [78.848, 0, 10],
    ],
    2,
  );
  expect(await read(content)).toMatchObject({ sensorIds: ['a', 'b', 'c'], positions, unitStated: true, warnings: [] });
});

test('sensors may share a position, which does not move the bands', async () => {
  const { positions, warnings: all } = await read('x\n0\n0.04\n0.04\n0.08\n0.08000000000000002\n0.12\n0.12');
  expect(all).toEqual([expect.stringMatching(/"1" and "2" have the same position.*2 more/)]);
  const bands = (points) => chooseFrequencies({ positions: points, speed: 343, sampleRate: 48_000 });
  const rounding = positions.map(([x], sensor) => [x + 1e-15 * sensor, 0, 0]);
  for (const points of [positions, rounding])
    expect(bands(points)).toEqual(bands([0, 0.04, 0.08, 0.12].map((x) => [x, 0, 0])));
});

test.each([
  ['Windows-1251', 'ebe5e2fbe9 eff0e0e2fbe9', 'левый правый'],
  ['KOI8-R', 'ccc5d7d9ca d0d2c1d7d9ca', 'левый правый'],
  ['IBM866', 'aba5a2eba9 afe0a0a2eba9', 'левый правый'],
  ['GB18030', 'd7f3b2e0 d3d2b2e0', '左侧 右侧'],
  ['GB18030', 'c2f3bfcbb7e731 c2f3bfcbb7e732', '麦克风1 麦克风2'],
  ['BIG5', 'a5aab0bc a56bb0bc', '左側 右側'],
  ['SHIFT_JIS', '837d8343834e8db6 837d8343834e8945', 'マイク左 マイク右'],
  ['EUC-JP', 'a5dea5a4a5afbab8 a5dea5a4a5afb1a6', 'マイク左 マイク右'],
  ['EUC-KR', 'bfdec2ca bfc0b8a5c2ca', '왼쪽 오른쪽'],
  ['Windows-1252', '4772f6df65 63f474e9', 'Größe côté'],
])('names in %s are read as written', async (encoding, hex, names) => {
  const rows = hex.split(' ').flatMap((name, row) => [Buffer.from(name, 'hex'), Buffer.from(`,0.${row}5\n`)]);
  expect(await read(Buffer.concat([Buffer.from('sensor,x\n'), ...rows]))).toMatchObject({
    sensorIds: names.split(' '),
    warnings: [expect.stringContaining(`read as ${encoding}.`)],
  });
});

test("an XML file's declared encoding is believed", async () => {
  const xml =
    '<?xml version="1.0" encoding="windows-1251"?><MicArray><pos Name="\xcc1" x="0" y="0"/><pos Name="\xcc2" x="1" y="0"/></MicArray>';
  expect(await read(Buffer.from(xml, 'latin1'))).toMatchObject({ sensorIds: ['М1', 'М2'], warnings: [] });
});

test.each([
  ['radius,azimuth\n1,0\n1,1.57\n1,3.14', /degrees or radians/],
  ['r,theta,phi\n1,0,10\n1,90,20', /two columns could be azimuth/],
  ['r,azimuth from north\n1,0\n1,90', /runs another way/],
  ['r,az,el\n1,0,120\n1,90,20', /from -90 to 90/],
  ['lat,lon\n5006.2,8.1\n5006.3,8.2', /beyond 90/],
  ['name,lat,lon,height\na,50.1,,3\nb,50.2,,4', /longitude is empty/],
  ['lat,lon\n8.1E,50N\n8.2E,50N', /latitude is "8.1E"/],
  ['Positions in wavelengths\nx,y\n0,0\n1,1', /"wavelengths" is not one of/],
  ['x,y,unit\n0,0,furlong\n1,1,furlong', /line 2: the unit "furlong"/],
  ['x_mm,y_mm,unit\n0,0,cm\n1,1,cm', /the unit is cm, but the column is "x_mm"/],
  ['x_mm,y_mm\ncm,cm\n0,0\n1,1', /is in cm by the row of units/],
  [ODAS.replace('80.0,', '80.0'), /line 5: a comma or \) should come here/],
  [ODAS.replace('+0.254,', ''), /microphone 1 needs mu/],
  [npyBytes([5, 4], Array(20).fill(1), { dtype: '<f8' }), /is 5 x 4, but a geometry is/],
  ['SIMPLE  =   T', /FITS/],
  [fixtureBytes('audio/saw.flac'), /FLAC audio, but text is needed/],
])('a mistake is refused with its cause (%#)', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
