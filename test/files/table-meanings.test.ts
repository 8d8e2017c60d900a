import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { historyToCsv } from '../../src/files/gains/csv-writer.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { inSensorOrder } from '../../src/files/gains/table.js';
import { prepareGainFile } from '../../src/files/gains/writer.js';
import { gainUpdateFromJson } from '../../src/wire/gain-update-json.js';
import { fileWith, fixtureBytes, folderWith, numbersOf, openReadings, warnings } from '../support/files.js';

const near = (values) => values.map((value) => expect.closeTo(value, 4));
const matching = (...patterns) => patterns.flatMap((pattern) => (pattern ? expect.stringMatching(pattern) : []));

describe('gain tables', () => {
  const { format, version, provenance, ...message } = JSON.parse(fixtureBytes('gains-v1.json'));
  const update = gainUpdateFromJson(message);

  // Every table means 2j and -0.5.
  test.each([
    ['level_db,phase_deg\n6.0206,90\n-6.0206,180'],
    ['mag_db,angle_deg\n6.0206,90\n-6.0206,180'],
    ['Level [dBFS];Arg (rad)\n6,0206;1,570796\n-6,0206;3,141593'],
    ['sensor,gain,phase\n,dB,deg\na,6.0206,90\nb,-6.0206,180'],
    ['dB,deg\ngain,phase\n6.0206,90\n-6.0206,180'],
    ['gain,phase\n# [dB],[°]\n6.0206,90\n-6.0206,180'],
    ['Gains in dB and phases in degrees\ngain,phase\n6.0206,90\n-6.0206,180'],
    ['gain,phase\n6.0206 dB,90°\n-6.0206 dB,3.141593 rad'],
    ['gain,unit,phase_deg\n6.0206,dB,90\n0.5,linear,180'],
    ['gain,phase_deg,polarity\n2,90,1\n0.5,0,-1'],
    ['re,im,Polarity\n0,2,Normal\n0.5,0,INVERTED'],
    ['gain,gain_db,phase_deg\n2,6.02,90\n0.5,-6.02,180'],
    ['gain,phase_deg\n2,90\n-0.5,0', /line 3: "gain" is read as a factor/],
    ['gain,phase_deg,trim,note\n2,90,1,new\n0.5,180,2,', /numbers in "trim" are not used/],
    ['gain,phase_deg,delay_us\n2,90,1\n0.5,180,2', /"delay_us" is not applied/],
  ])('%j', async (content, warning) => {
    const warn = warnings();
    const [{ gains }] = (await readGainTable(fileWith(content), warn)).bands;
    expect([...gains.re, ...gains.im]).toEqual(near([0, -0.5, 2, 0]));
    expect(warn.all).toEqual(matching(warning));
  });

  test('a frequency keeps its unit, and choices are read in any case', async () => {
    const csv = await readGainTable(fileWith('freq,gain,state,health\nkHz,,,\n2.5,1,LOCKED,Dead'));
    const json = await readGainTable(
      fileWith('{"bands":[{"frequencyHz":2500,"state":"Locked","sensors":[{"re":1,"im":0,"health":"DEAD"}]}]}'),
    );
    for (const { bands } of [csv, json])
      expect(bands).toMatchObject([{ frequencyHz: 2500, state: 'locked', health: ['dead'] }]);
  });

  test("gainlock's own table is read without a warning, and of a history the last update", async () => {
    const warn = warnings();
    const earlier = { ...update, revision: 0n, bands: update.bands.slice(1) };
    const history = [earlier, update].map((one) => historyToCsv(one, { header: one === earlier, delimiter: ',' }));
    expect(await readGainTable(fileWith(history.join('')), warn)).toEqual(
      await readGainTable(fileWith(fixtureBytes('gains-v1.csv')), warn),
    );
    expect(warn.all).toEqual([]);
  });

  test('one misspelt name does not move the other gains', async () => {
    const warn = warnings();
    const orderOf = async (names, ids) => {
      const table = await readGainTable(
        fileWith(`sensor,gain\n${names.map((name, row) => `${name},${row + 1}\n`).join('')}`),
      );
      return [...inSensorOrder('f', table, ids, warn)[0].gains.re];
    };
    expect(await orderOf(['C', 'bb', 'a'], ['a', 'b', 'c'])).toEqual([3, 2, 1]);
    expect(await orderOf(['1', '2', '3'], ['0', '1', '2'])).toEqual([1, 2, 3]);
    expect(warn.all).toEqual(matching(/"bb" is no sensor's name/, /order listed/));
    await expect(orderOf(['cc', 'bb', 'a'], ['a', 'b', 'c'])).rejects.toThrow(/Use the sensors' own names/);
  });

  test("Acoular's factors undo the levels, and names stay text", async () => {
    const [path, warn] = [folderWith()('calib.xml'), warnings()];
    const sensors = ['a & <b>', 'true'].map((id, at) => ({
      ...update.bands[0].sensors[at],
      id,
      re: 0,
      im: 2 * (at + 1),
      health: 'ok',
    }));
    const save = await prepareGainFile(path, { recording: [], inputs: [] }, warn);
    await save({ ...update, bands: [{ ...update.bands[0], sensors }, update.bands[1]] });
    expect(readFileSync(path, 'utf8')).toMatch(
      /<Calib .*\n\s*<pos Name="a &amp; &lt;b&gt;" factor="0.5"\/>\s*<pos Name="true" factor="-0.25"\/>/,
    );
    expect(await readGainTable(path)).toMatchObject({
      sensorIds: ['a & <b>', 'true'],
      bands: [{ state: 'locked', gains: { re: Float64Array.of(2, -4) } }],
    });
    expect(warn.all).toEqual(matching(/no phases/));
  });

  test.each([
    ['level,phase_deg\n3,0', /unit of "level" is unclear/],
    ['gain (%),phase_deg\n3,0', /unit of "gain \(%\)" is unclear/],
    ['gain,phase_deg\nNp,deg\n3,0', /line 2: "Np" is not a unit for "gain"/],
    ['gain,phase_deg\n,rad\n3,0', /"rad" is not a unit for "phase_deg"/],
    ['gain,phase_deg\n2+1j,90', /disagree/],
    ['re,im,level_db\n1,0,6', /disagree/],
    ['gain,polarity\n1,0', /Give 1, or -1/],
    ['re,im,polarity\n-1,0,-1', /once or twice/],
    ['sensor,factor\na,2', /holds no gains/],
    ['{\n  "bands": [\n    {"sensors": []},\n  ]\n}', /line 4: this is not valid JSON at "]"/],
    [`${'{"bands": []}\n'.repeat(30_000)}{"bands": [oops]}\n`, /line 30001: this is not valid JSON at "oops/],
    ['{"bands": []}\n{"bands": [{"sen', /line 2: .*may be truncated/],
  ])('a mistake is refused with its cause (%#)', async (content, expected) => {
    await expect(readGainTable(fileWith(content))).rejects.toThrow(expected);
  });

  test('a line of JSON past the limit is refused', async () => {
    await expect(readGainTable(fileWith(Buffer.alloc(2 ** 26 + 9, '{"a":1,'), 'g.json'))).rejects.toThrow(
      /limit of 64 MB/,
    );
  });
});

describe('snapshot tables', () => {
  const read = async (content, sensorIds = ['a', 'b'], warn = undefined, options = {}) =>
    numbersOf((await openReadings(fileWith(content), { sensorIds }, options, warn)).blocks(9));

  // Every table means 2j and -0.5.
  test.each([
    ['a_r,a_i,b_r,b_i\n0,2,-0.5,0'],
    ['b_i,b_r,a_i,a_r\n0,-0.5,2,0'],
    ['mag0,arg0,mag1,arg1\n2,1.570796,0.5,3.141593'],
    ['b phase (deg),a phase (deg),b_abs,a_abs\n180,90,0.5,2'],
    ['a_db,a_deg,b_db,b_deg\n6.0206,90,-6.0206,180'],
    ['a_mag,a_phase,b_mag,b_phase\ndB,deg,dB,rad\n6.0206,90,-6.0206,3.141593'],
    ['b,,a,\nim,re,im,re\n0,-0.5,2,0'],
    ['b,aa\n-0.5+0j,2j', /"aa" is no sensor's name, and "a" is missing/],
    ['b_re,b_im,aa_re,aa_im\n-0.5,0,0,2', /"aa" is no sensor's name/],
    ['b_x,b_y,a_x,a_y\n-0.5,0,0,2', /each pair from the left/],
    ['left,right\n2j,-0.5', /from left to right/],
    ['time,a,b,temperature\n0.1,2j,-0.5,20', /"time", "temperature" are not used/],
    ['a,b\nmV,mV\n2j,-0.5', /every reading is in "mV"/],
    ['a,b\nfoo,foo\n2j,-0.5', /line 2: this row is not used/],
  ])('%j', async (content, warning) => {
    const warn = warnings();
    expect(await read(content, undefined, warn)).toEqual(near([0, 2, -0.5, 0]));
    expect(warn.all).toEqual(matching(warning));
  });

  test('numbered columns keep their numbers despite a slip, and can be picked', async () => {
    expect(await read('ch2,ch1,hc3\n2j,1j,3j', ['0', '1', '2'])).toEqual([0, 1, 0, 2, 0, 3]);
    expect(await read('ch1,ch2,ch3\n1j,2j,3j', undefined, undefined, { channels: [3, 1], channelCount: 3 })).toEqual([
      0, 3, 0, 1,
    ]);
  });

  test.each([
    ['mag0,arg0,mag1,arg1\n2,90,3,0', /line 2: column 2 is 90, but arg means radians/],
    ['a,b\nmV,V\n1j,2j', /in "mV" and "V"/],
    ['a (mV),b (V)\n1j,2j', /in "mV" and "V"/],
    ['a_db,b_db\n1,2', /has no partner/],
    ['a_mag,a_x,b_mag,b_x\n1,2,3,4', /no clear partner/],
  ])('%j is refused', async (content, expected) => {
    await expect(read(content)).rejects.toThrow(expected);
  });
});
