import {
  covarianceOf,
  createRandom,
  direction,
  missOf,
  planeWaveScene,
  simulateArray,
  spiralArray,
  WAVELENGTH,
  withFixedSources,
} from '../../simulators/index.js';
import { createBandCalibrator } from '../../src/calibration/calibrator.js';

export const SPIRAL = spiralArray(16, 1.6 * WAVELENGTH);
export const THREE = [direction(0.4, 0.1), direction(-0.3, 0.35), direction(-0.1, -0.5)];
export const INTEGRATION = 2048;

/** Three sources at these places, or so many at random ones. */
export function fixedScene({ positions = SPIRAL, locations = THREE, count = 0, seed = 1, ...more } = {}) {
  const scene = planeWaveScene({ positions, ...more, ...(count === 0 && { locations }) });
  return count > 0 ? withFixedSources(scene, createRandom(seed), count) : scene;
}

/** A simulated correlator with a calibrator on it. `step` runs one integration, which `edit` may change, through both. */
export function correlatedArray({ setup = {}, snapshots = INTEGRATION, ...options } = {}) {
  const array = simulateArray({ scene: fixedScene(), seed: 1, snrDb: -3, gains: { degrees: 180 }, ...options });
  const [model] = array.scene.models;
  const calibrator = createBandCalibrator({ model, ...setup });
  const step = (edit = (covariance) => covariance, using = calibrator) => {
    const [block] = array.next(snapshots);
    const estimate = using.processCovariance(edit(covarianceOf(block)));
    return { ...estimate, truth: block.truth, miss: missOf(model, block.truth, estimate) };
  };
  const run = (count, edit = undefined) => Array.from({ length: count }, () => step(edit));
  return { array, model, calibrator, step, run };
}

export const skyOf = (directions) => directions.map((one, k) => ({ name: `s${k}`, directions: [one] }));
export const isWrong = ({ state, miss }) => state !== 'acquiring' && miss.wrong;
