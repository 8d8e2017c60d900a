import { type ArrayOptions, planeWaveScene, simulateArray, spiralArray, trueErrorDb } from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';
import type { BandSetup } from '../../src/calibration/types.js';

export const BATCH = 128;

/** A simulated array with a calibrator on it. `step` runs one batch through both. */
export function calibratedArray(options: Partial<ArrayOptions> & { setup?: Partial<BandSetup>; batch?: number } = {}) {
  const scene = options.scene ?? planeWaveScene({ positions: spiralArray(24) });
  const array = simulateArray({ seed: 1, gains: { degrees: 30 }, ...options, scene });
  const setup = { model: scene.models[0], ...options.setup };
  const calibrator = createBandCalibrator(setup);
  const step = (using = calibrator) => {
    const [block] = array.next(options.batch ?? BATCH);
    const estimate = using.process(block);
    const errorDb = (how = {}) => trueErrorDb(setup.model, block.truth, estimate.gains, how);
    return { ...estimate, truth: block.truth, errorDb };
  };
  const run = (batches: number) => Array.from({ length: batches }, () => step());
  return { array, setup, calibrator, step, run };
}
