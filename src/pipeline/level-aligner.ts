import type { BandSetup } from '../calibration/types.js';
import { createBandAligner } from '../calibration/wideband/aligner.js';
import type { AlignerMemory, BandAligner } from '../calibration/wideband/types.js';
import { levelled } from '../models/geometry.js';

/**
 * An aligner may move a band along any of the geometry's ramps, however far. On uneven ground that would put several
 * times the sensors' heights into their phases. Covariances settle that ramp themselves, so their bands are aligned as
 * if the ground were level.
 */
export function createLevelAligner(setups: readonly BandSetup[], memory?: AlignerMemory): BandAligner {
  const whole = createBandAligner(setups, memory);
  const { model } = setups[setups.length >> 1];
  const positions = model.type === 'far-field' && levelled(model.positions, model.speed / model.frequencyHz);
  if (!positions) return whole;
  const level = createBandAligner(
    setups.map((setup) => ({ ...setup, model: { ...setup.model, positions } })),
    memory,
  );
  let active = whole;
  return {
    align(estimates, fitted) {
      const kinds = estimates.filter(({ state }) => state !== 'acquiring').map(({ evidence }) => evidence);
      if (kinds.length > 0 && kinds.every((kind) => kind === 'covariance')) active = level;
      else if (!kinds.includes('covariance')) active = whole;
      return active.align(estimates, fitted);
    },
    memory: () => active.memory(),
  };
}
