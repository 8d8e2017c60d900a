import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { startOnFreePorts } from '../../src/cli/demo-daemon.js';
import { silentLogger } from '../../src/logging.js';
import { freePort, startBroker, until } from '../support/broker.js';
import { startDemo } from '../support/demo.js';
import { scenarioWithConfig } from '../support/scenario.js';

test('the demo shows a lock and a falling error, and Ctrl-C leaves nothing behind', async () => {
  const demo = await startDemo();
  const errors = (condition: string) =>
    [...demo.output.stdout.matchAll(new RegExp(`true error +(\\S+) dB.* {2}${condition}(;|$)`, 'gm'))].map(([, db]) =>
      Number(db),
    );
  await until(() => errors('locked').at(-1) < errors('locked')[0] - 2);
  expect(errors('uncorrected')[0]).toBeGreaterThan(-10);
  expect(errors('locked')[0]).toBeLessThan(-25);
  expect(await (await fetch(demo.url)).text()).toContain('<title>gainlock</title>');

  // Under npm, one key press arrives twice.
  demo.child.kill('SIGINT');
  demo.child.kill('SIGINT');
  expect(await demo.ended).toBe(0);
  expect(readdirSync(demo.folder)).toEqual([]);
  expect(demo.output.stderr).not.toContain('"level"');
});

test("the demo ends by itself, and ignores the user's overrides", async () => {
  const demo = await startDemo(['matrix', '--seconds', '0.2'], { GAINLOCK_STATE__DIRECTORY: '/dev/null/unusable' });
  expect(await demo.ended).toBe(0);
  expect(readdirSync(demo.folder)).toEqual([]);
});

test('a taken port gives way to a free one, unless a flag asked for it', async () => {
  const [taken, usual] = [new URL((await startBroker()).url).port, String(await freePort())];
  const { config } = await scenarioWithConfig(
    {},
    { GAINLOCK_BROKER__EMBEDDED__PORT: usual, GAINLOCK_HTTP__PORT: taken },
  );
  await expect(startOnFreePorts(config, { httpPort: Number(taken) }, silentLogger)).rejects.toThrow('--http-port');
  const daemon = await startOnFreePorts(config, {}, silentLogger);
  onTestFinished(() => daemon.stop());
  expect(new URL(daemon.brokerUrl).port).toBe(usual);
  expect((await fetch(new URL('healthz', daemon.httpUrl))).ok).toBe(true);
});
