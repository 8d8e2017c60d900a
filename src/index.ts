// The public library. Every name here is kept working in later releases; docs/library.md describes them.

export { type AudioArray, chooseFrameLength, chooseFrequencies } from './audio/bands.js';
export { Framer, type FramerOptions } from './audio/framer.js';
export { createBandCalibrator } from './calibration/calibrator.js';
export type {
  BandCalibrator,
  BandEstimate,
  BandMemory,
  BandSetup,
  ControlRequest,
  CovarianceBatch,
  KnownSource,
  LockState,
  Reference,
  SensorHealth,
  SnapshotBatch,
  SolverName,
} from './calibration/types.js';
export {
  type CorrectableBlock,
  type GainSubscriber,
  type SubscriberOptions,
  subscribeToGains,
} from './correction/subscriber.js';
export { InputError } from './errors.js';
export type { ComplexMatrix, ComplexVector } from './linalg/complex.js';
export type { ModelSpec, Point, Region } from './models/spec.js';
export type { RecoveryMethod } from './recovery/methods/names.js';
export { createSourceRecoverer } from './recovery/recoverer.js';
export { decodeGainUpdate, type GainUpdate } from './wire/gain-update.js';
export { decodeSnapshotBlock, encodeSnapshotBlock, type SnapshotBlock } from './wire/snapshot-block.js';
