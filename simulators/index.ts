export { type ArrayOptions, type SimulatedBlock, simulateArray } from './array.js';
export { gaussianMatrix, gaussianVector } from './complex.js';
export { covarianceOf, fullMatrix } from './correlator.js';
export type { Fault } from './faults.js';
export { randomGains } from './gains.js';
export {
  cloudArray,
  direction,
  FREQUENCY,
  gridArray,
  lineArray,
  overlappingLine,
  ringArray,
  SPEED,
  spiralArray,
  WAVELENGTH,
} from './geometry.js';
export { withCoupling, withDirectionErrors, withEchoes } from './imperfections.js';
export { missOf } from './miss.js';
export { createRandom, type Random } from './random.js';
export { matrixScene, nearFieldScene, planeWaveScene, type Scene } from './scenes.js';
export { withDiffuseSky, withFixedSources, withTransmitters } from './skies.js';
export { capsuleGains, PLAIN_CAPSULE, randomCapsules } from './sound/capsules.js';
export { hiss, SOUND_RATE } from './sound/sounds.js';
export { recordRoom } from './sound/take.js';
export { rigidSphereScene, sphereArray } from './sphere.js';
export { trueErrorDb } from './true-error.js';
