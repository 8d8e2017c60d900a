import { type ComplexVector, magnitudes, squaredNorm } from '../linalg/complex.js';
import { supportOf } from '../linalg/vectors.js';
import { GRID_PHASE_STEP, type SteeringModel } from '../models/steering.js';
import { createCoefficientSolver } from './matrix-methods.js';
import type { RecoveryMethod } from './methods.js';
import { type AtomFamily, gridMatrix, linearise } from './off-grid/dictionary.js';
import { offGridPursuit } from './off-grid/pursuit.js';
import type { AtomFit } from './off-grid/refine.js';
import { type Budget, mapEstimate, type SolverResult } from './result.js';
import type { LocatedSource } from './sources.js';
import { type Weighting, weigh } from './weighting.js';

/** A dense array's grid atoms span some directions only faintly, and an exact fit there would amplify the noise. */
const CUTOFF = 0.05;
/** Grid atoms miss a source by more than this share of its power, so closer fits only add atoms. */
const GRID_MISFIT = 1e-3;

/** The model's atoms as some of its sensors hear them. */
export function familyOf(model: SteeringModel, weighting: Weighting): AtomFamily {
  return {
    ...model.grid(false),
    atom: (point) => weigh(model.atom(point), weighting),
    slopes: (point) => model.slopes(point).map((slope) => weigh(slope, weighting)),
  };
}

function sourcesOf(model: SteeringModel, { points, coefficients }: AtomFit): LocatedSource[] {
  const sources = points.map((point, k) => ({
    location: model.locate(point),
    power: ((coefficients.re[k] ** 2 + coefficients.im[k] ** 2) * squaredNorm(model.atom(point))) / model.sensors,
  }));
  return sources.sort((a, b) => b.power - a.power);
}

/** The largest entries that are not zero. */
function strongest(coefficients: ComplexVector, count: number): number[] {
  const sizes = magnitudes(coefficients);
  return supportOf(coefficients)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, count);
}

/** A named method on the model's grid, as heard by some of its sensors. The atoms that it picks then leave the grid. */
export function createLocator(
  model: SteeringModel,
  weighting: Weighting,
  method: RecoveryMethod,
): (snapshot: ComplexVector, budget: Budget) => SolverResult<LocatedSource[]> {
  const family = familyOf(model, weighting);
  const grid = gridMatrix(family);
  if (method === 'pursuit') {
    return (snapshot, budget) =>
      mapEstimate(offGridPursuit(family, grid, snapshot, budget), (fit) => sourcesOf(model, fit));
  }
  const solve = createCoefficientSolver(grid, method, {
    cutoff: CUTOFF,
    noiseVariance(snapshot: ComplexVector): number {
      const { residualPower, freedom } = offGridPursuit(family, grid, snapshot).estimate;
      return residualPower / freedom + (GRID_MISFIT * squaredNorm(snapshot)) / grid.rows;
    },
    // Half a cell's diagonal.
    linearised: () => linearise(family, (Math.sqrt(model.dimensions) * GRID_PHASE_STEP) / 2),
  });
  return (snapshot, budget) =>
    mapEstimate(solve(snapshot, budget), (coefficients) => {
      const candidates = strongest(coefficients, grid.rows);
      return sourcesOf(model, offGridPursuit(family, grid, snapshot, { candidates }).estimate);
    });
}
