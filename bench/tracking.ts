import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { trueErrorDb } from '../simulators/index.js';
import { packagePath } from '../src/package-root.js';
import { gainsOf } from '../src/wire/gain-update.js';
import { figure, median } from './support/figures.js';
import { BATCH, interleave, SPARSITY, saveNpy, standardArray, writeConfig } from './support/inputs.js';
import { calibrate, runOnOneCore } from './support/processes.js';

const SHORT = 40;

/** Ours is the whole of `calibrate --json`, files and printing too. A long run less a short one leaves out the start. */
export default async function* ({ folder, quick, progress }) {
  const array = standardArray();
  const [model] = array.scene.models;
  const blocks = Array.from({ length: quick ? 140 : 640 }, () => array.next(BATCH)[0]);
  const [{ truth }] = blocks;
  const samples = blocks.map((block) => block.samples);
  const config = await writeConfig(folder, [model]);
  const short = await saveNpy(join(folder, 'short.npy'), 64, samples.slice(0, SHORT));
  const long = await saveNpy(join(folder, 'long.npy'), 64, samples);
  const start = await saveNpy(join(folder, 'gains.npy'), 64, [interleave(truth)]);
  const hasNumpy = spawnSync('python3', ['-c', 'import numpy']).status === 0;
  const numpy = [packagePath('bench/support/numpy_tracker.py'), join(folder, 'matrix.npy'), short, start];

  const rounds = Array.from({ length: quick ? 1 : 5 }, (_, round) => {
    progress(`round ${round + 1}`);
    const [brief, whole] = [calibrate(short, config), calibrate(long, config)];
    const ms = (1000 * (whole.seconds - brief.seconds)) / (whole.updates - brief.updates);
    const theirs = hasNumpy && JSON.parse(runOnOneCore('python3', ...numpy, `${SPARSITY}`, `${BATCH}`).output);
    return { ms, band: whole.last.bands[0], theirs };
  });
  const [{ band, theirs }] = rounds;
  const describe = (ms, gains) => `${figure(ms)} ms a batch, error ${trueErrorDb(model, truth, gains).toFixed(0)} dB`;
  const ourMs = median(rounds.map(({ ms }) => ms));
  yield {
    what: 'Locked tracking, m=64, n=128, s=8, batches of 256, one core',
    result: `${describe(ourMs, gainsOf(band))}, ${band.state}`,
  };
  const row = { what: 'The same, against the NumPy tracker', target: 'At least 2x' };
  if (!theirs) return yield { ...row, result: 'skipped: python3 has no NumPy' };
  const theirMs = median(rounds.map((round) => round.theirs.ms));
  const result = `${figure(theirMs / ourMs)}x (NumPy: ${describe(theirMs, theirs)})`;
  yield { ...row, result, met: band.state === 'locked' && theirMs >= 2 * ourMs };
}
