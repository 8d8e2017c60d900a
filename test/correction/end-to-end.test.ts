import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { direction, lineArray } from '../../simulators/index.js';
import { Framer } from '../../src/audio/framer.js';
import { subscribeToGains } from '../../src/correction/subscriber.js';
import { decodeSnapshotBlock, encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { channelOf, loadWav, mismatchDb, RATE, recordTalk, saveGeometry, saveWav } from '../support/audio.js';
import { delayErrors, largest, SPEED } from '../support/band-estimates.js';
import { until } from '../support/broker.js';
import { gainlock, scratchFolder } from '../support/cli.js';
import { joinArray, runDaemon } from '../support/daemon.js';

// Each test acquires several bands from nothing, which takes long on a busy machine.
vi.setConfig({ testTimeout: 240_000 });

const SENSORS = 9;
/** In the middle of the line, where its phase is no part of a ramp. */
const ODD = 4;
const positions = lineArray(SENSORS, 0.04);
const zeros = positions.map(() => 0);
const TWICE_AT_30 = {
  positions,
  delays: zeros,
  levelsDb: zeros.with(ODD, 20 * Math.log10(2)),
  offsets: zeros.with(ODD, Math.PI / 6),
};
const FREQUENCIES = [1300, 1750, 2450, 3400];
const anywhere = (random) => direction(random.uniform(-0.7, 0.7));
/** From straight ahead, so that matched sensors all hear the same. */
const probe = (hardware) => recordTalk({ hardware, seconds: 1, place: () => direction(0), snrDb: 90 });

async function calibrated(audio: Float32Array, ...flags: string[]) {
  const cwd = scratchFolder();
  saveGeometry(join(cwd, 'mics.csv'), positions);
  await saveWav(join(cwd, 'take.wav'), audio, { channels: SENSORS });
  const run = async (...args: string[]) => expect(await gainlock(args, { cwd })).toMatchObject({ status: 0 });
  const calibrate = async (wav: string, out: string) => {
    await run('calibrate', wav, '--geometry', 'mics.csv', '--out', out, ...flags);
    return JSON.parse(readFileSync(join(cwd, out), 'utf8'));
  };
  const apply = async (wav: string) => {
    await run('apply', wav, '--gains', 'gains.json', '--out', 'corrected.wav');
    return (await loadWav(join(cwd, 'corrected.wav'))).audio;
  };
  return { cwd, calibrate, apply, gains: await calibrate('take.wav', 'gains.json') };
}

test('offline, a sensor with gain 2 at 30 degrees comes out matching its neighbours', async () => {
  const talk = recordTalk({ hardware: TWICE_AT_30, seconds: 6, place: anywhere });
  const { cwd, apply } = await calibrated(talk, '--frequencies', FREQUENCIES.join());
  const heard = probe(TWICE_AT_30);
  await saveWav(join(cwd, 'probe.wav'), heard, { channels: SENSORS });
  const mismatch = (audio, other) => mismatchDb(channelOf(audio, SENSORS, ODD), channelOf(audio, SENSORS, other));
  expect(mismatch(heard, ODD - 1)).toBeGreaterThan(0);
  const corrected = await apply('probe.wav');
  for (const other of [0, ODD - 1, ODD + 1]) expect(mismatch(corrected, other)).toBeLessThan(-35);
});

test('live, it matches them through the subscriber and on the corrected topic', async () => {
  const folder = scratchFolder();
  saveGeometry(join(folder, 'mics.csv'), positions);
  const model = { type: 'far-field', geometry: 'mics.csv', speed: SPEED, frequencies: FREQUENCIES };
  const arrays = [{ id: 'roof', model, corrected: true, batch: { size: 187 } }];
  const config = { broker: { embedded: { port: 0 } }, http: { port: 0 }, workers: 1, nodeWaitMs: 100, arrays };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(config));
  const daemon = await runDaemon(join(folder, 'config.yaml'));
  const node = await joinArray(daemon.brokerUrl);
  const subscriber = await subscribeToGains({ url: daemon.brokerUrl, array: 'roof' });
  onTestFinished(() => subscriber.close());

  let firstSequence = 0n;
  async function publish(audio: Float32Array) {
    const bands = new Framer({ channels: SENSORS, sampleRate: RATE, frequencies: FREQUENCIES, frameLength: 512 }).push(
      audio,
    );
    for (const [band, samples] of bands.entries()) {
      await node.link.publish('gainlock/roof/snapshots/n1', encodeSnapshotBlock({ firstSequence, band, samples }), {
        qos: 1,
      });
    }
    firstSequence += BigInt(bands[0].length / (2 * SENSORS));
    return bands;
  }
  await publish(recordTalk({ hardware: TWICE_AT_30, seconds: 6, place: anywhere }));
  await Promise.all(FREQUENCIES.map((_, band) => subscriber.ready(band)));
  const probeStart = firstSequence;
  const heard = await publish(probe(TWICE_AT_30));

  const readings = (samples, sensor) => samples.filter((_, at) => (at >> 1) % SENSORS === sensor);
  const mismatch = (samples) => mismatchDb(readings(samples, ODD), readings(samples, ODD + 1));
  for (const [band, samples] of heard.entries()) {
    expect(mismatch(samples)).toBeGreaterThan(0);
    expect(mismatch(subscriber.correct({ samples, band }))).toBeLessThan(-35);
    const blocks = () => node.all('corrected').map(decodeSnapshotBlock);
    const block = await until(() => blocks().find((one) => one.band === band && one.firstSequence >= probeStart));
    expect(mismatch(block.samples)).toBeLessThan(-35);
  }
});

const WRAPPING = {
  positions,
  delays: [310, -420, 95, 700, -260, 0, -655, 480, 130].map((microseconds) => microseconds / 1e6),
  levelsDb: [1, -2, 0, 3, -1, 0, 2, -3, 0],
  reversed: [6],
};

test('speech with pauses and clipping shows delays of many wraps and a reversed cable, and apply removes them', async () => {
  const talk = recordTalk({ hardware: WRAPPING, seconds: 8, place: anywhere });
  const { gains, apply, calibrate } = await calibrated(talk.map((sample) => 3 * sample));
  expect(gains.bands.map((band) => band.state)).toEqual(new Array(8).fill('locked'));
  expect(largest(delayErrors(WRAPPING, gains.responses))).toBeLessThan(2);
  expect(gains.responses.map(({ polarity }) => polarity)).toEqual(zeros.map((_, i) => (i === 6 ? -1 : 1)));
  expect(largest(gains.responses.map(({ levelDb }, i) => levelDb - WRAPPING.levelsDb[i]))).toBeLessThan(0.2);

  await apply('take.wav');
  const { responses } = await calibrate('corrected.wav', 'again.json');
  expect(largest(responses.map(({ delaySeconds }) => delaySeconds))).toBeLessThan(2e-6);
  expect(responses.every(({ polarity }) => polarity === 1)).toBe(true);
});

test('near talkers show them too', async () => {
  const hardware = { ...WRAPPING, delays: WRAPPING.delays.map((seconds) => seconds / 3) };
  const place = (random) => [random.uniform(-0.4, 0.4), random.uniform(0.3, 0.8), 0] as const;
  const talk = recordTalk({ hardware, seconds: 8, place, near: true });
  const { gains } = await calibrated(talk, '--frequencies', FREQUENCIES.join(), '--region=-0.5,0.5,0.25,0.9');
  expect(gains.bands.map((band) => band.state)).toEqual(new Array(4).fill('locked'));
  // A curvature looks like a change of range.
  const withCurvature = { ...hardware, positions: positions.map(([x]) => [x, x * x, 0] as const) };
  expect(largest(delayErrors(withCurvature, gains.responses))).toBeLessThan(3);
  expect(gains.responses[6].polarity).toBe(-1);
});
