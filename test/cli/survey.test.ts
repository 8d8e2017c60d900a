// From a recording alone.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { PLAIN_CAPSULE, SOUND_RATE } from '../../simulators/index.js';
import { apart } from '../../src/calibration/evidence/spectrum/survey/embed.js';
import { readGeometry } from '../../src/files/geometry/read.js';
import { channelOf, saveGeometry } from '../support/audio.js';
import { audioOf, pcmOf } from '../support/board.js';
import { until } from '../support/broker.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { startListen } from '../support/listen.js';
import { layoutMiss, roomTake } from '../support/rooms.js';

vi.setConfig({ testTimeout: 120_000 });

const take = roomTake('ring of 4', {
  capsules: [0, 5, 0, 0].map((db) => ({ ...PLAIN_CAPSULE, db })),
  places: 4,
  seconds: 13,
});
const raw = (channels) => ['--format', 's16le', '--sample-rate', `${SOUND_RATE}`, '--channel-count', `${channels}`];

function runner(audio = take.audio, channels = 4) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'take.raw'), pcmOf(audio));
  return { cwd, run: (command, ...flags) => gainlock([command, 'take.raw', ...raw(channels), ...flags], { cwd }) };
}

test('survey draws the board, and writes a table whose size a known distance fixes', async () => {
  const { cwd, run } = runner();
  const { status, stdout } = await run('survey', '--out', 'mics.csv', '--distance', '1,3=70.7mm');
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/4 microphones in a plane.*Seen from above.*turned or mirrored/s),
  ]);
  const warnings = [];
  const { positions } = await readGeometry(join(cwd, 'mics.csv'), undefined, (text) => warnings.push(text));
  expect([warnings, layoutMiss(positions, take.positions).millimetres < 3]).toEqual([[], true]);
  expect(apart(positions[0], positions[2])).toBeCloseTo(0.0707, 4);
});

test.each([
  [['--distance', '1,3=70'], /with its unit/],
  [['--distance', '1,9=7cm'], /two of the channels 1, 2, 3, 4/],
  [['--distance', '1,3=7m'], /Check its channels and its unit/],
  [['--channels', '2'], /takes 2 to 64 microphones/],
])('survey refuses %j, and writes nothing', async (flags, cause) => {
  const { cwd, run } = runner();
  expect(await run('survey', '--out', 'mics.csv', ...flags)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(cause),
  });
  expect(existsSync(join(cwd, 'mics.csv'))).toBe(false);
});

test('channels that are not microphones are named, with a table and without', async () => {
  // A processed channel that is 30 ms late, the four microphones, and a silent one.
  const six = Float32Array.from({ length: 1.5 * take.audio.length }, (_, at) => {
    const [row, channel] = [Math.floor(at / 6), at % 6];
    return channel === 5 ? 0 : (take.audio[channel === 0 ? 4 * (row - 480) : 4 * row + channel - 1] ?? 0);
  });
  const { cwd, run } = runner(six, 6);
  saveGeometry(join(cwd, 'mics.csv'), take.positions);
  for (const { status, stderr } of await Promise.all([run('survey'), run('calibrate', '--geometry', 'mics.csv')]))
    expect([status, stderr]).toEqual([2, expect.stringContaining('--channels 2-5')]);
});

test('calibrate needs no table, even from a pipe, and keeps the positions in the gain file', async () => {
  const cwd = scratchFolder();
  const { status, stderr } = await gainlock(['calibrate', '-', ...raw(4), '--out', 'gains.json'], {
    cwd,
    input: pcmOf(take.audio),
  });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/surveyed from the sound: 4 microphones in a plane/)]);
  const { provenance, responses } = JSON.parse(readFileSync(join(cwd, 'gains.json'), 'utf8'));
  expect(layoutMiss(provenance.model.positions, take.positions).millimetres).toBeLessThan(3);
  expect(responses[1].levelDb - responses[0].levelDb).toBeCloseTo(5, 0);
});

test('listen passes a stream on while it surveys, and then corrects it', async () => {
  const listen = startListen(['-', ...raw(4), '--out', '-'], { cwd: scratchFolder() });
  const pcm = pcmOf(take.audio);
  listen.write(pcm.subarray(0, pcm.length / 2));
  await until(() => listen.output().length > pcm.length / 3);
  listen.write(pcm.subarray(pcm.length / 2));
  await listen.started();
  listen.write(pcm);
  await until(() => listen.log().includes('correcting the output'), 100_000);
  expect(await listen.end(pcm.subarray(0, 16 * SOUND_RATE))).toBe(0);
  const output = audioOf(listen.output().subarray(-8 * SOUND_RATE));
  const [first, second] = [0, 1].map((channel) => Math.hypot(...channelOf(output, 4, channel)));
  expect(
    listen
      .output()
      .subarray(0, pcm.length / 2)
      .equals(pcm.subarray(0, pcm.length / 2)),
  ).toBe(true);
  expect(Math.abs(20 * Math.log10(first / second))).toBeLessThan(1.5);
});
