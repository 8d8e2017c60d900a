import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { packagePath } from '../../src/package-root.js';
import { loginOf, until, usersOfEveryRole } from '../support/broker.js';
import { scratchFolder } from '../support/cli.js';
import { mosquittoTest, startMosquitto, testNeeding } from '../support/mosquitto.js';
import { BATCH, blocksIn, runDaemon, SENSORS, startProgram } from './site.js';

const PYTHON = ['/usr/bin/python3', 'python3'].find(
  (python) => spawnSync(python, ['-c', 'import paho.mqtt.client, google.protobuf']).status === 0,
);
const pythonTest = testNeeding(
  'Paho, protobuf for Python and protoc',
  PYTHON && !spawnSync('protoc', ['--version']).error,
);

/** Two example nodes share the sensors. Returns the error of the gains that the example subscriber prints. */
async function playExamples(daemon, viewer, nodes) {
  const generated = scratchFolder();
  execFileSync('protoc', [`-I${packagePath('proto')}`, `--python_out=${generated}`, 'gainlock.proto']);
  function example(name, user, ...args) {
    const env = { PYTHONPATH: generated, GAINLOCK_USERNAME: user, GAINLOCK_PASSWORD: loginOf(user).password };
    const port = ['--port', new URL(daemon.brokerUrl).port];
    return startProgram(PYTHON, [packagePath(`docs/examples/${name}.py`), 'roof', ...args, ...port], env);
  }
  await until(() => daemon.log().includes('"online"'));
  const { printed } = example('subscriber', viewer);
  await until(() => printed.stderr.includes('no gains yet'));

  const [{ samples, truth }] = daemon.array.next(4 * BATCH);
  const width = SENSORS / nodes.length;
  const children = nodes.map((node, index) => {
    const sensors = Array.from({ length: width }, (_, sensor) => `${index * width + sensor}`);
    const readings = samples.filter((_, at) => Math.floor(((at >> 1) % SENSORS) / width) === index);
    const { child } = example('node', node, node, '--sensors', ...sensors);
    child.stdin.end(Buffer.from(readings.buffer));
    return once(child, 'exit');
  });
  expect((await Promise.all(children)).map(([status]) => status)).toEqual(nodes.map(() => 0));

  const last = new RegExp(`^\\{"lastSequence": ${4 * BATCH - 1},.*\\n`, 'm');
  const polar = Object.values(JSON.parse(await until(() => last.exec(printed.stdout)?.[0])).dbAndDegrees);
  const part = (of) => Float64Array.from(polar, ([db, degrees]) => 10 ** (db / 20) * of((degrees * Math.PI) / 180));
  expect(polar).toHaveLength(SENSORS);
  return trueErrorDb(daemon.array.scene.models[0], truth, { re: part(Math.cos), im: part(Math.sin) });
}

pythonTest('the Python node and subscriber get true gains through the embedded broker, with logins', async () => {
  const daemon = await runDaemon({ embedded: { port: 0 }, users: usersOfEveryRole({ name: 'n2', role: 'node' }) });
  expect(await playExamples(daemon, 'viewer', ['n1', 'n2'])).toBeLessThan(-30);
  expect(daemon.log()).not.toContain('secret');
});

mosquittoTest("they do so through Mosquitto too, with the manual's settings and ACL", async (context) => {
  context.skip(!PYTHON, 'needs Paho');
  const settings = blocksIn('operating.md').filter((block) => block.includes('set_tcp_nodelay'));
  const [acl] = blocksIn('access.md');
  const { url } = await startMosquitto({ users: ['gainlock', 'north', 'wall'], acl, settings });
  usersOfEveryRole({ name: 'gainlock' });
  const daemon = await runDaemon({ url, username: 'gainlock', password: { env: 'TEST_PASSWORD_gainlock' } });
  expect(await playExamples(daemon, 'wall', ['north'])).toBeLessThan(-30);
});
