// Times the built calibrator, cold and then locked, on each seed. It is plain JavaScript, so that no loader adds to
// the time or the memory.
import * as simulators from '../../dist/simulators/index.js';
import { createBandCalibrator } from '../../dist/src/calibration/calibrator.js';

const GIVE_UP_BATCHES = 10;
const { model = 'matrix', sensors = 64, batch = 256, seeds = [1], tracked = 0 } = JSON.parse(process.argv[2]);

let peakBytes = 0;

/** Processor time, the collector's and the compiler's included. The kernel's own memory peak would be the parent's. */
function timed(work) {
  const start = process.cpuUsage();
  const value = work();
  const { user, system } = process.cpuUsage(start);
  peakBytes = Math.max(peakBytes, process.memoryUsage.rss());
  return { value, ms: (user + system) / 1000 };
}

function sceneOf(seed) {
  if (model !== 'matrix') return simulators.planeWaveScene({ positions: simulators.spiralArray(sensors) });
  const size = { sensors, atoms: 2 * sensors, sparsity: Math.min(8, sensors / 8) };
  return simulators.matrixScene(simulators.createRandom(seed), size);
}

function trial(seed) {
  const scene = sceneOf(seed);
  const array = simulators.simulateArray({ scene, seed, snrDb: 30 });
  let { value: calibrator, ms: coldMs } = timed(() => createBandCalibrator({ model: scene.models[0] }));
  function step() {
    const [block] = array.next(batch);
    const { value, ms } = timed(() => calibrator.process(block));
    return {
      ms,
      locked: value.state === 'locked',
      errorDb: simulators.trueErrorDb(scene.models[0], block.truth, value.gains),
    };
  }
  let first;
  for (let batches = 0; !first?.locked && batches < GIVE_UP_BATCHES; batches++) {
    first = step();
    coldMs += first.ms;
  }
  const steps = Array.from({ length: first.locked ? tracked : 0 }, step);
  // The later half, once the compiler has settled. A mean, as some batches do more work than others.
  const settled = steps.slice(steps.length >> 1);
  const trackMs = settled.reduce((sum, { ms }) => sum + ms, 0) / settled.length;
  return { coldMs, trackMs, errorDb: first.errorDb, locked: [first, ...settled].every(({ locked }) => locked) };
}

const trials = seeds.map(trial);
console.log(JSON.stringify({ trials, peakBytes }));
