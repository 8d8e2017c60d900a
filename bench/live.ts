import { startSite } from './support/daemon.js';
import { figure } from './support/figures.js';
import { standardArray } from './support/inputs.js';

const TARGET = 30_000;
/** Gains later than this mean that the daemon, or the nodes, did not keep the pace. */
const KEPT_UP_MS = 250;

/** The nodes and the subscriber share this machine's cores with the daemon. */
export default async function* (context) {
  const seconds = context.quick ? 2 : 10;
  for (const [layout, nodes, block] of [
    ['8 nodes, blocks of 64', 8, 64],
    ['64 nodes, blocks of 256', 64, 256],
  ]) {
    context.progress(layout);
    const site = await startSite(context, standardArray(), { nodes, block });
    await site.sendFlatOut(2, 8);
    const lagMs = await site.sendPaced(TARGET, seconds);
    const most = await site.sendFlatOut(seconds, 16);
    const lost = lossesOf(await site.metrics());
    yield {
      what: `Live through the embedded broker, 64 sensors, ${layout}`,
      result: `30,000 a second for ${seconds} s, ending ${Math.max(0, lagMs).toFixed(0)} ms behind; at most ${figure(most)}; ${lost} skipped or lost`,
      target: '30,000 snapshots a second, none skipped',
      met: lost === 0 && lagMs < KEPT_UP_MS && site.isLocked(),
    };
    await site.stop();
  }

  context.progress('one message a sensor a snapshot');
  const site = await startSite(context, standardArray(), { nodes: 64, block: 1 });
  const most = await site.sendFlatOut(seconds, 2);
  yield {
    what: 'The same, one message for each sensor and snapshot',
    result: `${figure(most)} snapshots (${figure(64 * most)} messages) a second; ${lossesOf(await site.metrics())} skipped or lost`,
  };
}

function lossesOf(metrics) {
  return ['skipped', 'lost', 'incomplete'].reduce((sum, kind) => sum + metrics[`gainlock_${kind}_snapshots_total`], 0);
}
