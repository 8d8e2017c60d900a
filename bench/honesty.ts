// How often the lock test passes when it must not, and how often it fails when it should pass.
import { lineArray, planeWaveScene, simulateArray, spiralArray, WAVELENGTH } from '../simulators/index.js';
import { createBandCalibrator } from '../src/calibration/calibrator.js';

const BATCHES = 4;
const GEOMETRIES = [spiralArray(24), spiralArray(12, 1.2 * WAVELENGTH), lineArray(16), lineArray(8)];

function locks(positions, seed: number, faults) {
  const scene = planeWaveScene({ positions });
  const array = simulateArray({ scene, seed, faults, gains: { degrees: 180 } });
  const calibrator = createBandCalibrator({ model: scene.models[0] });
  return Array.from({ length: BATCHES }, () => calibrator.process(array.next(128)[0]).state).includes('locked');
}

export default function* ({ quick, progress }) {
  const seeds = Array.from({ length: quick ? 2 : 50 }, (_, k) => 7000 + k);
  for (const [what, faults] of [
    ['shuffled channels', [{ type: 'shuffle' }]],
    ['noise alone', [{ type: 'silence' }]],
    ['one fixed source', [{ type: 'fixed-source' }]],
    ['sound arrays', []],
  ]) {
    progress(what);
    const trials = GEOMETRIES.length * seeds.length;
    const locked = GEOMETRIES.flatMap((positions) => seeds.filter((seed) => locks(positions, seed, faults))).length;
    const wanted = faults.length === 0 ? trials : 0;
    yield { what: `Locks on ${what}`, result: `${locked} of ${trials}`, target: `${wanted}`, met: locked === wanted };
  }
}
