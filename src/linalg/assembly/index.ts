// The SIMD kernels, in AssemblyScript. ../kernels.ts types these exports and describes the memory layout.

export { correlateCoarsely } from './coarse-correlate';
export { correlate } from './correlate';
export { predictDrift, updateDrift } from './drift';
export { analyseFrame } from './frame';
export { allocate, release } from './heap';
export { subtractProjection, writeAtomMoves } from './information';
export { pursueColumns } from './matrix-pursuit';
export { loadSnapshot, usePursuitRule, useSensors } from './pursuit-task';
export { accumulateSensorSums, subtractPredictions } from './residuals';
export { columnLevels, findPeaks, maskOutliers, scaleFloats, unpack } from './screen';
export { fitEvidence, scoreSnapshots, weighSnapshots } from './snapshot-weights';
export { useSteeringModel, writeSourceMoves } from './steering-atoms';
export { pursueSources, useGrid } from './steering-pursuit';
