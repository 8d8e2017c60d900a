import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { lineArray, planeWaveScene, trueErrorDb } from '../../simulators/index.js';
import { loadConfig } from '../../src/config/load.js';
import { wavHeaderBytes } from '../../src/files/recordings/wav/writer.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { loadWav } from '../support/audio.js';
import { gainlock } from '../support/cli.js';
import { fixtureBytes, folderWith, geometryCsv, numbersOf, openReadings, SAW, simulatedNpy } from '../support/files.js';

const positions = lineArray(6);
const scene = planeWaveScene({ positions, sources: [1, 1] });
const recording = simulatedNpy({ scene, seed: 1, snrDb: 25 }, 128);
const CENTRE = 433.92e6;
/** The same array in wavelengths, for radio. */
const antennas = positions.map((point) =>
  point.map((metres) => Number(((metres * (2000 / 343) * 299_792_458) / CENTRE).toFixed(9))),
);
const floats = (values) => Buffer.from(Float32Array.from(values).buffer);
const IQ = ['--format', 'CF32LE', '--sample-rate', '2.4M', '--centre', '433.92e6'];
const META = JSON.stringify({
  global: { 'core:datatype': 'cf32_le', 'core:sample_rate': 2.4e6, 'core:num_channels': 6 },
  captures: [{ 'core:frequency': CENTRE, 'spatial:element_geometry': antennas.map((point) => ({ point })) }],
});
const lastOf = ({ stdout }) => JSON.parse(stdout.trim().split('\n').at(-1));

function site(files = {}) {
  const at = folderWith({
    'g.csv': geometryCsv(positions),
    'rf.csv': geometryCsv(antennas),
    't.sigmf-meta': META,
    't.sigmf-data': floats(recording.numbers),
    'gains.csv': 'gain\n2\n1\n-1\n',
    'tmp/.keep': '',
    ...files,
  });
  return { at, run: (args, options = {}) => gainlock(args, { cwd: at(), env: { TMPDIR: at('tmp') }, ...options }) };
}

test('complex samples lock on the true gains, from SigMF alone, from standard input and from a FIFO a channel', async () => {
  const { at, run } = site();
  const sigmf = await run(['calibrate', 't.sigmf-meta', '--json']);
  const [band] = lastOf(sigmf).bands;
  expect(band).toMatchObject({ frequencyHz: CENTRE, state: 'locked' });
  expect(trueErrorDb(scene.models[0], recording.truths[0], gainsOf(band))).toBeLessThan(-30);

  const flags = [...IQ, '--geometry', 'rf.csv', '--json', '--out', 'out.json'];
  expect(lastOf(await run(['calibrate', '-', ...flags], { input: floats(recording.numbers) })).bands).toEqual([band]);
  const fifos = positions.map((_, sensor) => at(`rx${sensor}`));
  execFileSync('mkfifo', fifos);
  const result = run(['calibrate', ...fifos, ...flags]);
  // One writer, which takes them last to first.
  for (const sensor of [...fifos.keys()].reverse()) {
    const fifo = await open(fifos[sensor], 'w');
    await fifo.writeFile(floats(recording.numbers.filter((_, index) => (index >> 1) % 6 === sensor)));
    await fifo.close();
  }
  expect(lastOf(await result).bands).toEqual([band]);
  expect(JSON.parse(readFileSync(at('out.json'), 'utf8')).provenance).toMatchObject({
    recording: { name: 'rx0' },
    centre: CENTRE,
  });
});

test('a .npy file can be piped, and leaves no temporary file; --batch sets the updates', async () => {
  const { at, run } = site();
  const flags = ['--geometry', 'g.csv', '--frequencies', '2000', '--json', '--batch', '32'];
  const result = await run(['calibrate', '-', ...flags], { input: recording.bytes });
  expect(result.stdout.match(/"lastSequence":"\d+"/g).map((text) => Number(/\d+/.exec(text)))).toEqual([
    31, 63, 95, 127,
  ]);
  expect(readdirSync(at('tmp'))).toEqual(['.keep']);
});

test("init's config is the default one, and suits the daemon and a slower recording", async () => {
  const slow = Buffer.concat([
    wavHeaderBytes({ channels: 6, sampleRate: 2000, encoding: 'pcm', bytesPerSample: 2 }, 400),
    Buffer.alloc(4800),
  ]);
  const { at, run } = site({ 'slow.wav': slow });
  expect(await run(['check'])).toMatchObject({ status: 2, stderr: expect.stringMatching(/no gainlock.yaml here/) });
  await run(['init', 'g.csv', '--batch', '64']);
  // As `run` loads it: with no recording.
  expect((await loadConfig(at('gainlock.yaml'), { env: {} })).arrays[0]).toMatchObject({
    sampleRate: 48_000,
    batch: { size: 64 },
  });
  expect((await run(['check'])).stdout).toMatch(/gainlock.yaml is valid/);
  expect(await run(['calibrate', 'slow.wav'])).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/others were chosen/),
  });
  expect(await run(['replay', 'slow.wav'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Set it to 2000/),
  });
});

test("a config's choices are read in any case, and recover takes complex samples", async () => {
  const model = { type: 'Far-Field', geometry: 'rf.csv', speed: 299_792_458, units: 'M' };
  const config = {
    broker: { anonymous: 'Viewer' },
    arrays: [{ id: 'a', model, solver: 'CG', sources: { method: 'Pursuit' } }],
  };
  const { at, run } = site({ 'gainlock.yaml': JSON.stringify(config) });
  expect(await loadConfig(at('gainlock.yaml'), { env: {}, centreHz: CENTRE })).toMatchObject({
    broker: { anonymous: 'viewer' },
    arrays: [{ bands: [{ solver: 'cg', model: { type: 'far-field' } }], sources: { method: 'pursuit' } }],
  });
  expect(await run(['recover', 't.sigmf-data'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^127,433920000,/m),
  });
});

test('sensors that share a position are warned of, and calibrated', async () => {
  const shared = [...positions, positions[2], positions[3]];
  const mimo = planeWaveScene({ positions: shared, sources: [1, 1] });
  const { bytes, truths } = simulatedNpy({ scene: mimo, seed: 1, snrDb: 25 }, 128);
  const { run } = site({ 'g.csv': geometryCsv(shared), 'z.npy': bytes });
  expect(await run(['init', 'g.csv', '--frequencies', '2000'])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/same position/),
  });
  expect((await run(['check'])).stdout).toMatch(/8 sensors on a line.*valid, with 1 warning/s);
  const [band] = lastOf(await run(['calibrate', 'z.npy', '--json'])).bands;
  expect(band.state).toBe('locked');
  expect(trueErrorDb(mimo.models[0], truths[0], gainsOf(band))).toBeLessThan(-30);
});

test.each([
  ['x\n0\n20\n40\n60\n', [], true],
  ['x (m)\n0\n20\n40\n60\n', [], false],
  ['x\n0\n20\n40\n60\n', ['--units', 'm'], false],
  ['x\n0\n20\n40\n60\n', ['--sample-rate', '100'], false],
  ['lat,lon\n50,8\n50.0002,8\n50,8.0003\n50.0002,8.0003\n', [], false],
])('a wide array %j %j is taken for millimetres: %s', async (geometry, flags, isDoubted) => {
  const { status, stderr } = await site({ 'g.csv': geometry }).run(['init', 'g.csv', ...flags]);
  expect([status, stderr.includes('millimetres')]).toEqual([0, isDoubted]);
});

const CORRECTED = Array.from(SAW, (code, at) => code / 32768 / [2, 1, -1][at % 3]);
const near = (values, digits = 4) => values.map((value) => expect.closeTo(value, digits));

test('apply turns 24 bits in 32 into a standard WAV, from a pipe of unknown length', async () => {
  const header = wavHeaderBytes({ channels: 3, sampleRate: 8000, encoding: 'pcm', bytesPerSample: 4 });
  header.writeUInt16LE(24, 34);
  const input = Buffer.concat([header, Buffer.from(Int32Array.from(SAW, (code) => code << 7).buffer)]);
  const { at, run } = site();
  expect((await run(['apply', '-', '--gains', 'gains.csv', '--out', 'out.wav'], { input })).stdout).toMatch(
    /24-bit PCM/,
  );
  const [bytes, out] = [readFileSync(at('out.wav')), await loadWav(at('out.wav'))];
  expect([bytes.readUInt32LE(4), out.coding.bytes, out.length]).toEqual([bytes.length - 8, 3, 200]);
  expect([...out.audio]).toEqual(
    near(
      CORRECTED.map((value) => value / 2),
      6,
    ),
  );
});

test('apply passes raw audio from pipe to pipe, sample for sample, and picks its channels', async () => {
  const input = Buffer.from(Int16Array.from({ length: 800 }, (_, at) => (at % 4 ? SAW[at - 1 - (at >> 2)] : 7)).buffer);
  const flags = ['--format', 's16le', '--sample-rate', '8000', '--channel-count', '4', '--channels', '2-4'];
  const { stdout } = await site().run(['apply', '-', ...flags, '--gains', 'gains.csv', '--out', '-'], {
    input,
    encoding: 'latin1',
  });
  const codes = new Int16Array(new Uint8Array(Buffer.from(stdout, 'latin1')).buffer);
  expect(Array.from(codes, (code) => code / 32768)).toEqual(near(CORRECTED));
});

test('apply corrects FLAC and complex samples, and writes only what the name says', async () => {
  const { at, run } = site({
    'saw.flac': fixtureBytes('audio/saw.flac'),
    'j.csv': `gain\n${'2j\n'.repeat(6)}`,
    'z.npy': recording.bytes,
  });
  await run(['apply', 'saw.flac', '--gains', 'gains.csv', '--out', 'saw.wav']);
  expect([...(await loadWav(at('saw.wav'))).audio]).toEqual(near(CORRECTED));

  await run(['apply', 't.sigmf-meta', '--gains', 'j.csv', '--out', 'u.sigmf-meta']);
  const out = await openReadings(at('u.sigmf-meta'), { sensorIds: positions.map(String) });
  expect(out).toMatchObject({ centreHz: CENTRE, sampleRate: 2.4e6 });
  expect(await numbersOf(out.blocks())).toEqual(recording.numbers.map((_, k, z) => (k % 2 ? -z[k - 1] : z[k + 1]) / 2));

  for (const [input, name, message] of [
    ['t.sigmf-meta', 't.sigmf-data', /overwrite the input/],
    ['t.sigmf-meta', 'u.wav', /ends in \.npy, \.sigmf-meta/],
    ['z.npy', 'z.mat', /ends in \.npy, \.csv/],
  ])
    expect(await run(['apply', input, '--gains', 'j.csv', '--out', name])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
});
