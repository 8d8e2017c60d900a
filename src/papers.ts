// `gainlock/papers`: the three papers' algorithms. Public like index.ts; docs/papers.md describes them.

export type { Budget, SolverResult, StopReason } from './linalg/solver.js';
export { calibrateByDescent } from './papers/shen/conjugate-gradient.js';
export { calibrateConvex } from './papers/shen/convex.js';
export { psi } from './papers/shen/psi.js';
export { offGridPursuit } from './recovery/greedy/off-grid.js';
export { kalmanAitken, kalmanPlain } from './recovery/kalman/as-published.js';
export { kalman } from './recovery/kalman/convergent.js';
export { createConstraint } from './recovery/l1/constraint.js';
export { createLasso } from './recovery/l1/lasso.js';
export { primalDual } from './recovery/l1/primal-dual.js';
export { forwardBackwardForNoise } from './recovery/off-grid/automatic.js';
export { type DataTerm, huberError, squaredError } from './recovery/off-grid/data-term.js';
export { type AtomFamily, fixedDictionary, gridMatrix, linearise } from './recovery/off-grid/dictionary.js';
export { forwardBackward } from './recovery/off-grid/forward-backward.js';
