import { expect, onTestFinished, test } from 'vitest';
import { trueErrorDb } from '../../simulators/index.js';
import { startScenario } from '../../simulators/scenario.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { decodeGainUpdate, gainsOf } from '../../src/wire/gain-update.js';
import { collect, connectLink, until } from '../support/broker.js';
import { gainlock } from '../support/cli.js';
import { scenarioFile, scenarioWithConfig } from '../support/scenario.js';

/** Runs `gainlock simulate` against a daemon, and listens as any subscriber would. */
async function simulate(settings: object, env = {}) {
  const { scenario, config } = await scenarioWithConfig(settings, env);
  const daemon = await startDaemon(config);
  onTestFinished(() => daemon.stop());
  const link = await connectLink(daemon.brokerUrl);
  const [gains, statuses, truths] = await Promise.all(
    ['gains', 'status', 'simulator/truth'].map((topic) => collect(link, `gainlock/simulated/${topic}`)),
  );
  const result = await gainlock(['simulate', scenarioFile(settings), '--url', daemon.brokerUrl]);
  const newest = (messages) => messages.length > 0 && JSON.parse(messages.at(-1).payload);
  const bands = () => gains.map(({ payload }) => decodeGainUpdate(payload).bands[0]);
  const { array } = startScenario(scenario);
  const [{ truth }] = array.next(scenario.snapshots);
  const errorDb = (band) => trueErrorDb(array.scene.models[0], truth, gainsOf(band));
  return { result, bands, truth, errorDb, status: () => newest(statuses), published: () => newest(truths) };
}

test('simulator, broker, daemon and subscriber agree on the gains, over a network that misbehaves', async () => {
  const network = { nodes: 24, loss: 0.01, duplicates: 0.1, reordering: 0.2 };
  const run = await simulate({ gains: { degrees: 180 }, snapshots: 1024, rate: 1024, network });
  expect(run.result).toMatchObject({ status: 0, stdout: expect.stringContaining('Published 1024 snapshots') });

  const last = await until(() => run.bands().find((band) => band.lastSequence === 1023n));
  expect(last.state).toBe('locked');
  expect(run.errorDb(last)).toBeLessThan(-38);
  const { counters, nodes } = await until(() => run.status()?.counters.snapshots === 1024 && run.status());
  expect(nodes).toHaveLength(24);
  expect(counters.duplicateBlocks).toBeGreaterThan(0);
  expect(counters.incompleteSnapshots).toBeGreaterThan(0);
  expect(run.published()).toMatchObject({ sequence: '1023', gains: [{ re: [...run.truth.re] }] });
});

test.each([true, false])('the daemon follows an absent node and a clock restart (new run: %s)', async (newRun) => {
  const faults = [
    { type: 'absent-node', nodes: [1], from: 512, until: 1024 },
    { type: 'clock-restart', from: 1536, newRun },
  ];
  const run = await simulate({ snapshots: 2688, rate: 1536, faults }, { GAINLOCK_NODE_WAIT_MS: '200' });
  await until(() => run.status()?.counters.clockRestarts === 1 && run.bands().at(-1).lastSequence === 1151n);
  expect(run.status().counters.incompleteSnapshots).toBeGreaterThanOrEqual(512);
  expect(run.errorDb(run.bands().at(-1))).toBeLessThan(-38);
});
