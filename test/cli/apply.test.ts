import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readNpyMatrix } from '../../src/files/npy/reader.js';
import { writeNpy } from '../../src/files/npy/writer.js';
import { channelOf, interleave, loadWav, mismatchDb, RATE, saveWav } from '../support/audio.js';
import { trueGains, UNEVEN } from '../support/band-estimates.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { openReadings } from '../support/files.js';

const HARDWARE = { positions: [], frequencies: UNEVEN, delays: [0, 1.23e-3, 0], reversed: [2], levelsDb: [0, 0, -12] };

function workspace({ frequencies = UNEVEN, state = (_band) => 'locked', health = (_sensor) => 'ok' } = {}) {
  const cwd = scratchFolder();
  const rows = frequencies.flatMap((hertz, band) => {
    const { re, im } = trueGains(HARDWARE, hertz);
    return ['a', 'b', 'c'].map((id, i) => [id, hertz, re[i], im[i], state(band), health(i)].join());
  });
  writeFileSync(join(cwd, 'gains.csv'), ['sensor,frequency_hz,re,im,state,health', ...rows].join('\n'));
  return {
    at: (name: string) => join(cwd, name),
    files: () => readdirSync(cwd).sort(),
    apply: (recording: string, out: string, ...flags: string[]) =>
      gainlock(['apply', recording, '--gains', 'gains.csv', '--out', out, ...flags], { cwd }),
  };
}

const chirp = (seconds: number) => Math.exp(-(((seconds - 0.15) / 0.04) ** 2)) * Math.sin(60_000 * seconds ** 2);
const heard = (level: number, quiet = 10 ** (-12 / 20)) =>
  interleave(3, 4801, (i, t) => (i === 2 ? -quiet : 1) * level * chirp(t / RATE - HARDWARE.delays[i]));

describe('audio', () => {
  test('keeps its format, length and timing, and unlocked bands are left out', async () => {
    const { at, apply } = workspace({ state: (band) => (band === 3 ? 'acquiring' : 'holding') });
    const format = { channels: 3, bytesPerSample: 3, channelMask: 7 };
    await saveWav(at('in.wav'), heard(0.5), format);
    const { status, stdout, stderr } = await apply('in.wav', 'out.wav');
    expect([status, stdout]).toEqual([0, 'Wrote out.wav: 3 channels, 0.30 s at 16000 Hz, 24-bit PCM.\n']);
    expect(stderr).toMatch(/2156 Hz never locked, and are left out/);
    const out = await loadWav(at('out.wav'));
    expect(out).toMatchObject({ ...format, length: 4801 });
    for (const i of [0, 1, 2])
      expect(mismatchDb(channelOf(out.audio, 3, i), channelOf(heard(0.5), 3, 0))).toBeLessThan(-60);
  });

  test('is turned down as a whole rather than clipped', async () => {
    const { at, apply } = workspace();
    await saveWav(at('in.wav'), heard(0.9, 1), { channels: 3 });
    expect((await apply('in.wav', 'out.wav')).stderr).toMatch(/would clip, so every channel is turned down by 11.6 dB/);
    const { audio } = await loadWav(at('out.wav'));
    const expected = channelOf(audio, 3, 0).map((value) => value * 10 ** (12 / 20));
    expect(mismatchDb(channelOf(audio, 3, 2), expected)).toBeLessThan(-60);
  });

  test("a dead sensor's hiss is not amplified", async () => {
    const { at, apply } = workspace({ health: (sensor) => (sensor === 2 ? 'dead' : 'ok') });
    await saveWav(at('in.wav'), heard(0.5), { channels: 3, encoding: 'float', bytesPerSample: 4 });
    expect((await apply('in.wav', 'out.wav')).stderr).toMatch(/left uncorrected: "c"/);
    const { audio } = await loadWav(at('out.wav'));
    expect(mismatchDb(channelOf(audio, 3, 2), channelOf(heard(0.5), 3, 2))).toBeLessThan(-100);
  });

  test('gains that never locked need --force, and no refusal leaves a file or harms one', async () => {
    const { at, apply, files } = workspace({ state: () => 'acquiring' });
    const original = readFileSync(await saveWav(at('in.wav'), heard(0.5), { channels: 3 }));
    await saveWav(at('mono.wav'), heard(0.5), { channels: 1 });
    writeFileSync(at('cut.wav'), original.subarray(0, 9000));
    const refusals = [
      [/never locked.*--force/, apply('in.wav', 'out.wav')],
      [/overwrite the input/, apply('in.wav', './in.wav', '--force')],
      [/1 channels, but gains.csv has gains for 3/, apply('mono.wav', 'out.wav', '--force')],
      [/truncated/, apply('cut.wav', 'out.wav', '--force')],
      [/ends in .wav/, apply('in.wav', 'out.flac', '--force')],
    ] as const;
    for (const [message, run] of refusals)
      expect(await run).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(files()).toEqual(['cut.wav', 'gains.csv', 'in.wav', 'mono.wav']);
    expect(readFileSync(at('in.wav')).equals(original)).toBe(true);
    expect(await apply('in.wav', 'out.wav', '--force')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/never locked/),
    });
  });
});

describe('snapshots', () => {
  /** Two snapshots in which every sensor hears 1e-60, then twice that: too small for single precision. */
  async function saveSnapshots(path: string, frequencies: number[]) {
    const readings = frequencies.flatMap((hertz) => {
      const { re, im } = trueGains(HARDWARE, hertz);
      return [0, 1, 2].flatMap((i) => [re[i], im[i]]);
    });
    const rows = [1e-60, 2e-60].map((scale) => Float64Array.from(readings, (value) => value * scale));
    const file = await open(path, 'w');
    await writeNpy(
      file,
      { rowShape: frequencies.length > 1 ? [frequencies.length, 3] : [3], precision: 'double' },
      rows,
    );
    await file.close();
  }

  test('every band is divided by its own gains, from .npy to CSV and back', async () => {
    const { at, apply } = workspace({ frequencies: [900, 1156] });
    await saveSnapshots(at('in.npy'), [900, 1156]);
    expect((await apply('in.npy', 'out.csv')).stdout).toBe('Wrote out.csv: 2 snapshots of 3 sensors in 2 bands.\n');
    const written = await openReadings(at('out.csv'), { sensorIds: ['a', 'b', 'c'], bands: 2 });
    const expected = Array.from({ length: 24 }, (_, i) => (i % 2 ? 0 : i < 12 ? 1e-60 : 2e-60));
    expect(mismatchDb((await written.blocks(9).next()).value, expected)).toBeLessThan(-250);
    expect((await apply('out.csv', 'twice.npy')).status).toBe(0);
  });

  test('a band between the calibrated ones needs its frequency', async () => {
    const { at, apply } = workspace();
    await saveSnapshots(at('in.npy'), [2800]);
    expect(await apply('in.npy', 'out.npy')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/--frequencies/),
    });
    await apply('in.npy', 'out.npy', '--frequencies', '2800');
    const { re } = await readNpyMatrix(at('out.npy'));
    expect(mismatchDb(re, [1e-60, 1e-60, 1e-60, 2e-60, 2e-60, 2e-60])).toBeLessThan(-80);
  });

  test('one band that never locked is refused', async () => {
    const { at, apply } = workspace({ frequencies: [900, 1156], state: (band) => (band ? 'acquiring' : 'locked') });
    await saveSnapshots(at('in.npy'), [900, 1156]);
    expect(await apply('in.npy', 'out.npy')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/1156 Hz.*never locked/),
    });
  });
});
