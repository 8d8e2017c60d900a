import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { planeWaveScene, spiralArray } from '../simulators/index.js';
import { spawnDaemon } from '../test/support/site.js';
import { figure } from './support/figures.js';
import { writeConfig } from './support/inputs.js';

/** Room for noise above strict proportion. */
const ALLOWANCE = 1.25;
const SLOWEST_HEALTH_MS = 1000;
const PATIENCE_MS = 600_000;

/** From the process's start to `online`, and the longest that /healthz took to answer meanwhile. */
async function comeOnline(context, count) {
  context.progress(`${count} arrays`);
  const ids = Array.from({ length: count }, (_, index) => `a${index}`);
  const { models } = planeWaveScene({ positions: spiralArray(16) });
  const config = await writeConfig(mkdtempSync(join(context.folder, 'site-')), models, { ids });
  const start = performance.now();
  const daemon = spawnDaemon(config, '--mqtt-port', '0', '--http-port', '0');
  context.onEnd(() => daemon.kill());
  const { dashboard } = await daemon.started;
  let healthMs = 0;
  for (let isOnline = false; !isOnline; await sleep(50)) {
    const asked = performance.now();
    if (asked - start > PATIENCE_MS) throw new Error('the arrays did not come online');
    const response = await fetch(`${dashboard}/healthz`);
    await response.text();
    isOnline = response.ok;
    healthMs = Math.max(healthMs, performance.now() - asked);
  }
  const seconds = (performance.now() - start) / 1000;
  await daemon.kill();
  return { seconds, healthMs };
}

export default async function* (context) {
  const [few, many] = context.quick ? [100, 410] : [1000, 4096];
  const [small, large] = [await comeOnline(context, few), await comeOnline(context, many)];
  const [ratio, limit] = [large.seconds / small.seconds, (ALLOWANCE * many) / few];
  yield {
    what: `${figure(few)} and ${many.toLocaleString('en-US')} idle arrays of 16 sensors coming online`,
    result: `${figure(small.seconds)} s and ${figure(large.seconds)} s: ${figure(ratio)} times as long`,
    target: `In proportion: at most ${figure(limit)} times`,
    met: ratio <= limit,
  };
  yield {
    what: 'The slowest answer of /healthz meanwhile',
    result: `${figure(small.healthMs)} ms and ${figure(large.healthMs)} ms`,
    target: `Under ${figure(SLOWEST_HEALTH_MS)} ms`,
    met: Math.max(small.healthMs, large.healthMs) < SLOWEST_HEALTH_MS,
  };
}
