import { figure, median } from './support/figures.js';
import { probe } from './support/processes.js';

/** From making the calibrator to its first lock. Phases are within 30 degrees, which the convex start can manage. */
export default function* ({ quick, progress }) {
  const seeds = quick ? [1] : [1, 2, 3, 4, 5, 6, 7];
  const [ours, papers] = ['newton', 'cg'].map((solver) => {
    progress(solver);
    const { trials } = probe({ solver, seeds, degrees: 30 });
    const [ms, errorDb] = ['coldMs', 'errorDb'].map((key) => median(trials.map((trial) => trial[key])));
    const locks = trials.filter(({ locked }) => locked).length;
    return { ms, locks, text: `${figure(ms)} ms to ${errorDb.toFixed(0)} dB, ${locks} of ${seeds.length} locked` };
  });
  yield {
    what: 'Cold lock, m=64, n=128, s=8, against the convex start plus CG, one core',
    result: `${figure(papers.ms / ours.ms)}x (${ours.text}; CG: ${papers.text})`,
    target: 'At least 5x',
    met: ours.locks === seeds.length && papers.ms >= 5 * ours.ms,
  };
}
