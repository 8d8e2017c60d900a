import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PLAIN_CAPSULE, SOUND_RATE } from '../../simulators/index.js';
import { wavHeaderBytes } from '../../src/files/recordings/wav/writer.js';
import { decodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { channelOf, loadWav, RATE, saveGeometry } from '../support/audio.js';
import { audioOf, boardConfig, oddOneDb, pcmOf, probe, RAW, SENSORS, talk } from '../support/board.js';
import { collect, connectLink, until } from '../support/broker.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { runDaemon } from '../support/daemon.js';
import { FREE_PORTS, startListen } from '../support/listen.js';
import { firstVersionFrame, mockKraken, radioScene } from '../support/radio.js';
import { roomTake } from '../support/rooms.js';

vi.setConfig({ testTimeout: 120_000 });

test('listen passes a stream unchanged until it has gains, then corrected, and leaves nothing behind', async () => {
  const [cwd, temporary] = [dirname(boardConfig()), scratchFolder()];
  const flags = [...RAW, '--geometry', 'mics.csv', '--frequencies', '1750,3400', '--out', '-'];
  const listen = startListen(['-', ...flags], { cwd, env: { TMPDIR: temporary } });
  const [first, speech, last] = [probe(), talk(4), probe()].map(pcmOf);
  listen.write(first);
  const { broker, dashboard } = await listen.started();
  expect((await fetch(dashboard)).status).toBe(200);
  const framed = await collect(await connectLink(broker), 'gainlock/mics/framed');
  listen.write(speech);
  await until(() => listen.log().includes('correcting the output'), 100_000);
  expect(await listen.end(last)).toBe(0);

  const output = listen.output();
  expect(output.length).toBe(first.length + speech.length + last.length);
  expect(output.subarray(0, first.length).equals(first)).toBe(true);
  expect(oddOneDb(audioOf(output.subarray(-last.length)))).toBeLessThan(-25);
  expect(decodeSnapshotBlock(framed[0].payload).samples).toHaveLength(2 * SENSORS * 125);
  expect([readdirSync(cwd), readdirSync(temporary)]).toEqual([['config.yaml', 'mics.csv'], []]);
});

test('stored gains correct a stream from its first sample', async () => {
  const flags = ['-', ...RAW, '--config', boardConfig(), '--out', '-'];
  const first = startListen(flags);
  first.write(pcmOf(talk(4)));
  await until(() => first.log().includes('correcting the output'), 100_000);
  expect(await first.end()).toBe(0);

  const second = startListen(flags);
  expect(await second.end(pcmOf(probe()))).toBe(0);
  expect(oddOneDb(audioOf(second.output()).subarray(0, (SENSORS * RATE) / 10))).toBeLessThan(-20);
});

test("a KrakenSDR's tuners come out lined up and matched", async () => {
  const scene = radioScene({ tuners: 7, length: 2 ** 15, power: 30, delays: [0, 0, 0, 0, 0, 0, 40] });
  const frame = firstVersionFrame(scene.samples, 7, { 56: 2 ** 14 });
  async function* frames() {
    yield* [frame, frame];
    await until(() => listen.log().includes('correcting the output'), 100_000);
    yield* [frame, frame];
  }
  const kraken = await mockKraken(1, frames());
  onTestFinished(kraken.close);
  const geometry = saveGeometry(join(scratchFolder(), 'ring.csv'), scene.positions);
  const listen = startListen([kraken.address, '--geometry', geometry, '--out', '-']);
  expect(await listen.exited).toBe(0);

  const output = new Float32Array(new Uint8Array(listen.output()).buffer);
  expect(output.length).toBe(4 * scene.samples.length);
  const levelOf = (samples, tuner) => Math.hypot(...channelOf(samples, 14, 2 * tuner));
  const last = output.subarray(3 * scene.samples.length);
  const { re, im } = scene.truth;
  const left = scene.positions.map((_, i) => (Math.hypot(re[i], im[i]) * levelOf(last, i)) / levelOf(scene.samples, i));
  expect(Math.max(...left) / Math.min(...left)).toBeLessThan(1.03);
  // The late tuner's last samples have not come.
  expect([39, 40].map((back) => last.at(-14 * back - 1) === 0)).toEqual([true, false]);
});

test('Ctrl-C ends it with a whole file, though the input is still open', async () => {
  const config = boardConfig();
  const out = join(dirname(config), 'out.wav');
  const listen = startListen(['--config', config, '--out', out]);
  const pcm = pcmOf(probe());
  listen.write(wavHeaderBytes({ channels: SENSORS, sampleRate: RATE, encoding: 'pcm', bytesPerSample: 2 }));
  listen.write(pcm);
  const statuses = await collect(await connectLink((await listen.started()).broker), 'gainlock/roof/status');
  await until(() => statuses.some(({ payload }) => JSON.parse(payload).counters.samples === RATE));
  expect(await listen.interrupt()).toBe(0);
  expect(pcmOf((await loadWav(out)).audio).equals(pcm)).toBe(true);
});

test('a daemon that cannot start, and bands that the stream cannot hold, are refused', async () => {
  const config = boardConfig();
  await runDaemon(config);
  const listen = (...flags) =>
    gainlock(['listen', ...RAW, '--config', config, ...FREE_PORTS, ...flags], { input: pcmOf(probe()) });
  expect(await listen()).toMatchObject({ status: 2, stderr: expect.stringMatching(/Another gainlock daemon/) });
  expect(await listen('--sample-rate', '4000')).toMatchObject({ status: 2, stderr: expect.stringMatching(/Nyquist/) });
});

test('a pair of microphones is matched live', async () => {
  const capsules = [0, 5].map((db) => ({ ...PLAIN_CAPSULE, db }));
  const { audio, positions } = roomTake('pair', { capsules, seconds: 8 });
  const geometry = saveGeometry(join(scratchFolder(), 'pair.csv'), positions);
  const format = ['--format', 's16le', '--sample-rate', `${SOUND_RATE}`];
  const listen = startListen(['-', ...format, '--geometry', geometry, '--out', '-']);
  listen.write(pcmOf(audio));
  await until(() => listen.log().includes('correcting the output'), 100_000);
  const last = pcmOf(audio.subarray(0, 4 * SOUND_RATE));
  expect(await listen.end(last)).toBe(0);
  const output = audioOf(listen.output().subarray(-last.length / 2));
  const [left, right] = [0, 1].map((channel) => Math.hypot(...channelOf(output, 2, channel)));
  expect(Math.abs(20 * Math.log10(left / right))).toBeLessThan(0.5);
});
