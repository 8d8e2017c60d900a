import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import wavefile from 'wavefile';
import { createRandom, lineArray, nearFieldScene, planeWaveScene, trueErrorDb } from '../../simulators/index.js';
import { sparseScene } from '../../simulators/scenes.js';
import { loadConfig } from '../../src/config/load.js';
import { readGainTable } from '../../src/files/gains/read.js';
import { packagePath } from '../../src/package-root.js';
import { gainsOf } from '../../src/wire/gain-update.js';
import { gainlock } from '../support/cli.js';
import { fileWith, folderWith, geometryCsv, npyBytes, simulatedNpy } from '../support/files.js';

const positions = lineArray(10);
const scene = planeWaveScene({ positions, sources: [1, 1] });
const line = {
  id: 'line',
  model: { type: 'far-field', geometry: 'g.csv', speed: 343, frequencies: [2000] },
  batch: { size: 64 },
};
const recording = simulatedNpy({ scene, seed: 1, snrDb: 25 }, 150);
const updatesOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((text) => JSON.parse(text));

function site(files = {}, arrays = [line]) {
  const at = folderWith({
    'g.csv': geometryCsv(positions),
    'c.yaml': JSON.stringify({ arrays }),
    'z.npy': recording.bytes,
    ...files,
  });
  return {
    at,
    calibrate: (name, ...flags) => gainlock(['calibrate', name, '--config', 'c.yaml', ...flags], { cwd: at() }),
  };
}

function wavOf(channels, sampleRate, sample) {
  const wav = new wavefile.WaveFile();
  wav.fromScratch(
    channels,
    sampleRate,
    '16',
    Array.from({ length: channels }, (_, channel) => Array.from({ length: sampleRate }, (_, t) => sample(channel, t))),
  );
  return wav.toBuffer();
}

test('--json prints one update a batch, the partial one too, and the same from CSV', async () => {
  const rows = Array.from({ length: 150 }, (_, row) =>
    recording.numbers
      .slice(20 * row, 20 * row + 20)
      .join(';')
      .replaceAll('.', ','),
  );
  const { calibrate } = site({ 'z.csv': rows.join('\r\n') });
  const result = await calibrate('z.npy', '--json');
  expect(result).toMatchObject({ status: 0, stderr: '' });
  const bands = updatesOf(result).map((update) => update.bands[0]);
  expect(bands.map(({ lastSequence }) => lastSequence)).toEqual(['63', '127', '149']);
  expect(trueErrorDb(scene.models[0], recording.truths[0], gainsOf(bands[2]))).toBeLessThan(-35);
  expect((await calibrate('z.csv', '--json')).stdout).toBe(result.stdout);
});

test("the data's units do not matter", async () => {
  const tiny = npyBytes(
    recording.shape,
    recording.numbers.map((value) => value * 1e-120),
    { dtype: '>c16' },
  );
  const result = await site({ 'tiny.npy': tiny }).calibrate('tiny.npy', '--json');
  expect(result.status).toBe(0);
  expect(trueErrorDb(scene.models[0], recording.truths[0], gainsOf(updatesOf(result)[2].bands[0]))).toBeLessThan(-35);
});

test('it shows progress and a table, and what --out writes serves as nominal', async () => {
  const { at, calibrate } = site({}, [line, { ...line, id: 'again', nominal: 'gains.csv' }]);
  const first = await calibrate('z.npy', '--array', 'line', '--out', 'gains.csv');
  expect(first.stderr).toMatch(/Snapshots calibrated: \d+ of 150/);
  expect(first.stdout).toMatch(
    /gain dB +degrees +health\n0 +[+-]\d\.\d\d +±[\d.]+ +[+-][\d.]+ +±[\d.]+ +ok\n.*Verdict: locked/s,
  );
  expect((await calibrate('z.npy', '--array', 'again', '--out', 'gains.json')).status).toBe(0);
  const [before, after] = await Promise.all(['gains.csv', 'gains.json'].map((name) => readGainTable(at(name))));
  expect(trueErrorDb(scene.models[0], before.bands[0].gains, after.bands[0].gains, { anchored: true })).toBeLessThan(
    -35,
  );
  const { provenance } = JSON.parse(readFileSync(at('gains.json'), 'utf8'));
  expect(provenance.inputs.map(({ name }) => name)).toEqual(['c.yaml', 'g.csv', 'gains.csv']);
  expect(await calibrate('z.npy')).toMatchObject({ status: 2, stderr: expect.stringMatching(/--array: line, again/) });
});

test('noise ends with status 3, and with gains marked as not to be used', async () => {
  const random = createRandom(2);
  const noise = npyBytes(
    [64, 10],
    Array.from({ length: 1280 }, () => random.gaussian()),
  );
  const { at, calibrate } = site({ 'noise.npy': noise });
  expect(await calibrate('noise.npy', '--out', 'g.npy')).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/Why: .*Verdict: never locked/s),
  });
  expect((await readGainTable(at('g.npy'))).bands[0].state).toBe('acquiring');
});

test('a WAV file needs only a geometry', async () => {
  // A tone whose direction changes every 200 ms, and which microphone 3 hears twice as loud.
  const heard = (channel, t) => {
    const cosine = 0.8 * Math.sin(2.4 * Math.floor(t / 1600));
    return Math.round(
      (channel === 3 ? 8000 : 4000) *
        Math.cos(2 * Math.PI * 2000 * (t / 8000 + (positions[channel][0] * cosine) / 343)),
    );
  };
  const at = folderWith({ 'g.csv': geometryCsv(positions), 'take.wav': wavOf(10, 8000, heard) });
  const result = await gainlock(['calibrate', 'take.wav', '--geometry', 'g.csv', '--frequencies', '2000', '--json'], {
    cwd: at(),
  });
  expect(result.status).toBe(0);
  const levels = updatesOf(result)
    .at(-1)
    .bands[0].sensors.map(({ re, im }) => Math.hypot(re, im));
  expect(levels[3] / levels[4]).toBeCloseTo(2, 1);
});

test.each([
  ['z.npy', ['--out', 'g.csv'], /would overwrite the input/],
  ['z.npy', ['--out', 'gains.txt'], /\.json, \.csv, \.npy or \.xml/],
  ['stereo.wav', [], /2 channels, but the geometry has 10/],
  ['slow.wav', [], /Nyquist/],
  ['cut.csv', ['--out', 'gains.json'], /line 70: it ends after 2 cells/],
])('%s %j is refused, and nothing is written', async (name, flags, message) => {
  const cut = `${`${Array(20).fill(0.5)}\n`.repeat(69)}1,2`;
  const { at, calibrate } = site({
    'stereo.wav': wavOf(2, 8000, () => 1),
    'slow.wav': wavOf(10, 3000, () => 1),
    'cut.csv': cut,
  });
  const before = readdirSync(at());
  expect(await calibrate(name, ...flags)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(at())).toEqual(before);
});

test.each(['far-field', 'near-field', 'matrix'])('the %s example locks on the true gains', async (name) => {
  const config = packagePath(`config/examples/${name}.yaml`);
  const models = (await loadConfig(config, { env: {} })).arrays[0].bands.map(({ model }) => model);
  const waves = { ...models[0], frequencies: models.map(({ frequencyHz }) => frequencyHz), sources: [1, 1] };
  const sceneOf = {
    'far-field': planeWaveScene,
    'near-field': nearFieldScene,
    matrix: ({ matrix }) => sparseScene(matrix, [3, 3]),
  };
  const { bytes, truths } = simulatedNpy({ scene: sceneOf[name](waves), seed: 3 }, 128);
  const [{ bands }] = updatesOf(await gainlock(['calibrate', fileWith(bytes, 'z.npy'), '--config', config, '--json']));
  for (const [index, band] of bands.entries()) {
    expect(band.state).toBe('locked');
    expect(trueErrorDb(models[index], truths[index], gainsOf(band))).toBeLessThan(-28);
  }
});
