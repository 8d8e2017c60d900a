import { expect, test, vi } from 'vitest';
import { decodeSampleBlock, encodeSampleBlock } from '../../src/wire/sample-block.js';
import { RATE } from '../support/audio.js';
import { audioOf, boardConfig, oddOneDb, pcmOf, probe, RAW, SENSORS, talk } from '../support/board.js';
import { collect, connectLink, loginOf, until, usersOfEveryRole } from '../support/broker.js';
import { gainlock } from '../support/cli.js';
import { joinArray, runDaemon } from '../support/daemon.js';

vi.setConfig({ testTimeout: 120_000 });

const NODES = [
  { sensors: [0, 1, 2], size: 1600, format: 's16le' },
  { sensors: [6, 5, 4, 3], size: 1000, format: 'f32le' },
];

/** Two nodes, with blocks of different sizes and formats. */
async function publish(link, audio, start) {
  const length = audio.length / SENSORS;
  for (let first = 0; first < length; first += 200) {
    for (const [node, { sensors, size, format }] of NODES.entries()) {
      if (first % size !== 0) continue;
      const rows = Array.from({ length: Math.min(size, length - first) }, (_, row) => (first + row) * SENSORS);
      const samples = Float32Array.from(rows.flatMap((row) => sensors.map((sensor) => audio[row + sensor])));
      const payload = encodeSampleBlock({ firstSample: BigInt(start + first), sensors, samples, format });
      await link.publish(`gainlock/roof/samples/n${node}`, payload, { qos: 1 });
    }
  }
}

test("nodes' samples lock on the whole spectrum, and come out corrected by the daemon and by apply", async () => {
  const daemon = await runDaemon(boardConfig({ roof: { corrected: true } }));
  const peer = await joinArray(daemon.brokerUrl);
  const corrected = await collect(peer.link, 'gainlock/roof/corrected/samples');
  const apply = async (audio) => {
    const args = ['apply', '-', ...RAW, '--url', daemon.brokerUrl, '--out', '-'];
    const { stdout, stderr } = await gainlock(args, { input: pcmOf(audio), encoding: 'latin1' });
    return { audio: audioOf(Buffer.from(stdout, 'latin1')), stderr };
  };
  const heard = probe();
  expect(await apply(heard)).toEqual({ audio: audioOf(pcmOf(heard)), stderr: expect.stringMatching(/no gains/) });

  await publish(peer.link, talk(8), 0);
  const { responses, bands } = await peer.update(({ bands }) =>
    bands.every(({ lastSequence }) => lastSequence === 498n),
  );
  // Sixteen points, and one for each band, as those rest on their own snapshots.
  expect(responses.map(({ curve }) => curve.levelDb.length)).toEqual(Array(SENSORS).fill(16 + bands.length));
  expect(await peer.request('freeze')).toMatchObject({ status: 'ok' });
  await publish(peer.link, heard, 8 * RATE);
  await publish(peer.link, talk(2), 9 * RATE);
  const blocks = await until(() => {
    const all = corrected.map(({ payload }) => decodeSampleBlock(payload, SENSORS));
    return all.at(-1)?.firstSample > 9 * RATE && all;
  });
  const ends = blocks.map(({ firstSample, samples }) => firstSample + BigInt(samples.length / SENSORS));
  expect(blocks.slice(1).map(({ firstSample }) => firstSample)).toEqual(ends.slice(0, -1));
  const stream = Float32Array.from(blocks.flatMap(({ samples }) => [...samples]));
  const start = SENSORS * (8 * RATE - Number(blocks[0].firstSample));
  expect(oddOneDb(heard)).toBeGreaterThan(-1);
  expect(oddOneDb(stream.subarray(start, start + heard.length))).toBeLessThan(-25);
  expect(oddOneDb((await apply(heard)).audio)).toBeLessThan(-25);

  const frozen = await peer.update(({ bands }) => bands.every(({ lastSequence }) => lastSequence > 600n));
  expect(frozen.responses.map(({ curve }) => curve.phaseDeg)).toEqual(responses.map(({ curve }) => curve.phaseDeg));
  await until(() => peer.latest('status').counters.samples === 11 * RATE);
  expect(peer.latest('status').counters).toMatchObject({ incompleteSamples: 0, lostSamples: 0, skippedSamples: 0 });

  // What was heard before a reset must not bring the lock back.
  await peer.request('resume');
  await peer.request('reset');
  await publish(peer.link, new Float32Array(SENSORS * 2.2 * RATE), 11 * RATE);
  const after = await peer.update(({ bands }) => bands.every(({ lastSequence }) => lastSequence > 800n));
  expect(after.bands.map(({ state }) => state)).toEqual(['acquiring', 'acquiring']);
});

test.each([
  [{ sampleRate: undefined }, { format: 's16le' }, /Set model.sampleRate/],
  [{}, { format: 'cu8' }, /Set model.centre/],
  [{}, { format: 's16le', sensors: [7] }, /no sensor 7/],
  [{ centre: 2000 }, { format: 'f32le' }, /which is real/],
  [{ centre: 1e6 }, { format: 'cf32le' }, /outside that/],
])('an array with %j drops a block with %j, and says why', async (model, block, cause) => {
  const daemon = await runDaemon(boardConfig({ model }));
  const link = await connectLink(daemon.brokerUrl);
  await link.publish('gainlock/roof/samples/n0', encodeSampleBlock({ samples: new Float32Array(14), ...block }));
  expect(await until(() => /"cause":.*/.exec(daemon.log())?.[0])).toMatch(cause);
});

test("replay sends a pipe's samples as they came, with a node's login and no config", async () => {
  const daemon = await runDaemon(boardConfig({ broker: { embedded: { port: 0 }, users: usersOfEveryRole() } }));
  const viewer = await connectLink(daemon.brokerUrl, loginOf('viewer'));
  const messages = await collect(viewer, 'gainlock/roof/samples/n1');
  const input = pcmOf(probe().subarray(0, SENSORS * 4000));
  const replay = (...flags) =>
    gainlock(['replay', '-', ...RAW, '--url', daemon.brokerUrl, '--username', 'n1', ...flags], {
      input,
      env: { GAINLOCK_PASSWORD: 'n1-secret' },
    });
  expect(await replay('--sample-rate', '8000')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/8000 Hz, but the array takes samples at 16000 Hz/),
  });
  expect(await replay()).toMatchObject({ status: 0, stdout: expect.stringMatching(/4000 samples/) });
  const sent = () => messages.flatMap(({ payload }) => [...decodeSampleBlock(payload, SENSORS).samples]);
  await until(() => sent().length === SENSORS * 4000);
  expect(pcmOf(sent()).equals(input)).toBe(true);
});
