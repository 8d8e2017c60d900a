import { startSite } from './support/daemon.js';
import { figure, megabytes } from './support/figures.js';
import { standardArray } from './support/inputs.js';

const RATE = 30_000;
const LIMIT_BYTES = 300e6;

/** The daemon's resident memory, workers and broker included, after each second of a full load. */
export async function sampleMemory(context, seconds) {
  const site = await startSite(context, standardArray(), { nodes: 8, block: 64 });
  const samples = [];
  for (let second = 0; second < seconds; second++) {
    if (second % 15 === 0) context.progress(`${second} of ${seconds} s`);
    await site.sendPaced(RATE, 1);
    samples.push((await site.metrics()).process_resident_memory_bytes);
  }
  const peak = Math.max(...samples);
  const row = {
    what: `The daemon's memory, 64 sensors at ${figure(RATE)} snapshots a second for ${seconds} s`,
    result: `at most ${megabytes(peak)}`,
    target: 'Under 300 MB',
    met: peak < LIMIT_BYTES && site.isLocked(),
  };
  return { samples, row };
}

export default async function* (context) {
  yield (await sampleMemory(context, context.quick ? 5 : 30)).row;
}
