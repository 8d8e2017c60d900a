import { byConvexProgram, byDescent } from '../experiments/calibration-trial.js';
import { trueErrorDb } from '../simulators/index.js';
import { createBandCalibrator } from '../src/calibration/calibrator.js';
import { tabulate } from '../src/linalg/statistics.js';
import { figure, median } from './support/figures.js';
import { BATCH, standardArray } from './support/inputs.js';

/** Processor time from one batch to its gains, by our calibrator and by the paper's route at `npm run papers`' settings. */
export default function* ({ quick, progress }) {
  const trials = (quick ? [1] : [1, 2, 3, 4, 5, 6, 7]).map((seed) => {
    progress(`seed ${seed}`);
    const array = standardArray(seed);
    const [model] = array.scene.models;
    const [block] = array.next(BATCH);
    const [re, im] = [0, 1].map((part) => tabulate(block.samples.length / 2, (at) => block.samples[2 * at + part]));
    const problem = { dictionary: model.matrix, snapshots: { rows: BATCH, columns: model.matrix.rows, re, im } };
    const timed = (solve) => {
      const start = process.cpuUsage();
      const { gains, state } = solve();
      const { user, system } = process.cpuUsage(start);
      return { ms: (user + system) / 1000, errorDb: trueErrorDb(model, block.truth, gains), state };
    };
    return [
      timed(() => createBandCalibrator({ model }).process(block)),
      timed(() => byDescent(problem, byConvexProgram(problem))),
    ];
  });
  const [ours, papers] = [0, 1].map((k) => {
    const [ms, errorDb] = ['ms', 'errorDb'].map((key) => median(trials.map((trial) => trial[k][key])));
    return { ms, text: `${figure(ms)} ms to ${errorDb.toFixed(0)} dB` };
  });
  yield {
    what: 'Cold lock, m=64, n=128, s=8, against the convex start plus CG',
    result: `${figure(papers.ms / ours.ms)}x (${ours.text}; CG: ${papers.text})`,
    target: 'At least 5x',
    met: trials.every(([{ state }]) => state === 'locked') && papers.ms >= 5 * ours.ms,
  };
}
