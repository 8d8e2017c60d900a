import { expect, test } from 'vitest';
import { lineArray, planeWaveScene } from '../../simulators/index.js';
import { packagePath } from '../../src/package-root.js';
import { decodeSnapshotBlock } from '../../src/wire/snapshot-block.js';
import { collect, freePort, startBroker, until, usersOfEveryRole } from '../support/broker.js';
import { gainlock } from '../support/cli.js';
import { fileWith, folderWith, geometryCsv, npyBytes, simulatedNpy } from '../support/files.js';

const positions = lineArray(4);
const frequencies = [1000, 2000];
const recording = simulatedNpy({ scene: planeWaveScene({ positions, frequencies }), seed: 1 }, 50);

function replay(url, flags = [], env = {}) {
  const config = {
    arrays: [
      { id: 'line', model: { type: 'far-field', geometry: 'g.csv', speed: 343, frequencies }, batch: { size: 16 } },
    ],
  };
  const at = folderWith({
    'g.csv': geometryCsv(positions),
    'z.npy': recording.bytes,
    'c.yaml': JSON.stringify(config),
  });
  return gainlock(['replay', at('z.npy'), '--config', at('c.yaml'), '--url', url, '--rate', '5000', ...flags], { env });
}

test('every snapshot of every band arrives in order, under a new run each time', async () => {
  const broker = await startBroker();
  const messages = await collect(broker.link, 'gainlock/line/snapshots/replay');
  expect(await replay(broker.url)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/50 snapshots in 2 bands/),
  });
  await replay(broker.url);
  await until(() => messages.length === 16);
  const blocks = messages.map(({ payload }) => decodeSnapshotBlock(payload));
  const upper = blocks.slice(0, 8).filter(({ band }) => band === 1);
  expect(upper.map(({ firstSequence }) => firstSequence)).toEqual([0n, 16n, 32n, 48n]);
  expect(upper.flatMap(({ samples }) => [...samples])).toEqual(recording.numbers.filter((_, at) => at % 16 >= 8));
  expect(new Set(blocks.map(({ run }) => run)).size).toBe(2);
});

test('a login that may not publish, or an absent broker, is a failure', async () => {
  const broker = await startBroker({ users: usersOfEveryRole() });
  const refused = await replay(broker.url, ['--username', 'viewer'], { GAINLOCK_PASSWORD: 'viewer-secret' });
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/may publish to/) });
  expect((await replay(`mqtt://127.0.0.1:${await freePort()}`)).status).toBe(1);
});

test('the external-broker example logs in with its password, and publishes under its prefix', async () => {
  const [{ password }] = usersOfEveryRole();
  const broker = await startBroker(
    { users: [{ name: 'gainlock', role: 'node', password }] },
    { prefix: 'site/gainlock' },
  );
  const messages = await collect(broker.link, 'site/gainlock/spiral/snapshots/gainlock');
  const path = fileWith(npyBytes([1, 16], Array(32).fill(1)));
  const env = { GAINLOCK_BROKER__URL: broker.url, MQTT_PASSWORD: 'n1-secret' };
  const result = await gainlock(['replay', path, '--config', packagePath('config/examples/external-broker.yaml')], {
    env,
  });
  expect(result.status).toBe(0);
  await until(() => messages.length === 1);
});
