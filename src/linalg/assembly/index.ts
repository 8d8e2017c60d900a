// The SIMD kernels, in AssemblyScript. ../kernels.ts types these exports and describes the memory layout.
export { correlate } from './correlate';
export { analyseFrame } from './frame';
export { allocate, release } from './heap';
export { subtractProjection } from './information';
export { pursueColumns } from './matrix-pursuit';
export { usePursuitTask } from './pursuit-task';
export { accumulateSensorSums, subtractPredictions } from './residuals';
export { columnLevels, findPeaks, maskOutliers, scaleFloats, unpack } from './screen';
export { useSteeringModel } from './steering-atoms';
export { pursueSources, useGrid } from './steering-pursuit';
