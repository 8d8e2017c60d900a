import { planeWaveScene, simulateArray, spiralArray } from '../../simulators/index.js';
import { startSite } from './daemon.js';
import { figure, megabytes } from './figures.js';

/** A daemon with many locked far-field arrays of 32 sensors: its processor time a batch, and its memory. */
export async function measureArrays(context, count, batches) {
  context.progress(`locking ${count} arrays`);
  const array = simulateArray({ scene: planeWaveScene({ positions: spiralArray(32) }), seed: 1 });
  const site = await startSite(context, array, { ids: Array.from({ length: count }, (_, index) => `a${index}`) });
  async function rounds() {
    for (let sent = 0; sent < batches; sent += count) await site.reach(await site.send());
    return site.metrics();
  }
  context.progress(`feeding ${count} arrays`);
  const [before, after] = [await rounds(), await rounds()];
  const locked = site.isLocked();
  await site.stop();
  const perBatchMs = (name) =>
    (1000 * (after[name] - before[name])) / (after.gainlock_batches_total - before.gainlock_batches_total);
  const [cpuMs, solveMs] = ['process_cpu_seconds_total', 'gainlock_solve_seconds_sum'].map(perBatchMs);
  const bytes = after.process_resident_memory_bytes;
  const text = `${figure(cpuMs)} ms of processor a batch (solve ${figure(solveMs)}), ${megabytes(bytes)}`;
  return { cpuMs, bytes, locked, text };
}
