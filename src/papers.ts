// `gainlock/papers`: the three papers' algorithms. Public like index.ts; docs/papers.md describes them.

export { calibrateConvex } from './calibration/conjugate/convex.js';
export { calibrateByDescent } from './calibration/conjugate/descent.js';
export { psi } from './calibration/conjugate/psi.js';
export { createConstraint } from './recovery/constraint.js';
export { kalman } from './recovery/kalman/convergent.js';
export { kalmanAitken, kalmanPlain } from './recovery/kalman/printed.js';
export { createLasso } from './recovery/lasso.js';
export { forwardBackwardForNoise } from './recovery/off-grid/automatic.js';
export { type DataTerm, huberError, squaredError } from './recovery/off-grid/data-term.js';
export { type AtomFamily, fixedDictionary, gridMatrix, linearise } from './recovery/off-grid/dictionary.js';
export { forwardBackward } from './recovery/off-grid/forward-backward.js';
export { offGridPursuit } from './recovery/off-grid/pursuit.js';
export { primalDual } from './recovery/primal-dual.js';
export type { Budget, SolverResult, StopReason } from './recovery/result.js';
