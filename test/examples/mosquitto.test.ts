import { expect } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { decodeGainUpdate, gainsOf } from '../../src/wire/gain-update.js';
import { encodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { collect, connectLink, until } from '../support/broker.js';
import { mosquittoTest, startMosquitto } from '../support/mosquitto.js';
import { BATCH, runDaemon } from './site.js';

mosquittoTest('the daemon starts before Mosquitto, outlives its restart, and leaves a will when killed', async () => {
  const mosquitto = await startMosquitto({ stopped: true });
  const daemon = await runDaemon({ url: mosquitto.url });
  const health = async () => (await fetch(`${daemon.httpUrl}/healthz`)).json();
  await until(async () => (await health()).problems.some((problem) => problem.includes('is the broker running?')));

  /** Starts the broker with nothing retained, and returns what a new subscriber sees before and after more data. */
  async function restartAndFeed() {
    await mosquitto.start();
    const link = await connectLink(mosquitto.url);
    const [presence, gains] = [await collect(link, 'gainlock/_daemon/+'), await collect(link, 'gainlock/roof/gains')];
    const state = () => presence.length > 0 && JSON.parse(presence.at(-1).payload).state;
    const latest = () => decodeGainUpdate(gains.at(-1).payload);
    await until(() => state() === 'online' && gains.length > 0);
    const restored = latest();
    const blocks = Array.from({ length: 4 }, () => daemon.array.next(BATCH)[0]);
    for (const { sequences, samples } of blocks) {
      await link.publish('gainlock/roof/snapshots/n1', encodeSnapshotBlock({ firstSequence: sequences[0], samples }));
    }
    await until(() => latest().bands[0].lastSequence === blocks[3].sequences.at(-1));
    const [band] = latest().bands;
    expect(band.state).toBe('locked');
    expect(trueErrorDb(daemon.array.scene.models[0], blocks[3].truth, gainsOf(band))).toBeLessThan(-30);
    expect(await health()).toEqual({ status: 'ok', problems: [] });
    return { link, state, restored, fed: latest() };
  }

  const first = await restartAndFeed();
  await first.link.close();
  await mosquitto.kill();
  await until(async () => (await health()).status === 'degraded');
  const second = await restartAndFeed();
  expect(second.restored.revision).toBeGreaterThanOrEqual(first.fed.revision);
  expect(gainsOf(second.restored.bands[0])).toEqual(gainsOf(first.fed.bands[0]));

  daemon.child.kill('SIGKILL');
  await until(() => second.state() === 'offline');
});
