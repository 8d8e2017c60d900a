import { type ComplexVector, magnitudes, squaredNorm } from '../../linalg/complex.js';
import { type Budget, mapEstimate, SharedBudget, type SolverResult, type StopReason } from '../../linalg/solver.js';
import { supportOf } from '../../linalg/vectors.js';
import { GRID_PHASE_STEP } from '../../models/lattice.js';
import type { Point } from '../../models/spec.js';
import type { SearchGrid, SteeringModel } from '../../models/steering.js';
import { offGridPursuit } from '../greedy/off-grid.js';
import type { AtomFit } from '../greedy/refine.js';
import { type AtomFamily, gridMatrix, linearise } from '../off-grid/dictionary.js';
import { evidenceNeeded, evidenceOf } from '../significance.js';
import type { LocatedSource } from '../sources.js';
import { type Weighting, weigh } from '../weighting.js';
import { createCoefficientSolver, methodFits } from './matrix.js';
import type { RecoveryMethod } from './names.js';

/** A dense array's grid atoms span some directions only faintly, and an exact fit there would amplify the noise. */
const CUTOFF = 0.05;
/** Grid atoms miss a source by more than this share of its power, so closer fits only add atoms. */
const GRID_MISFIT = 1e-3;
/** 64 MB of atoms. */
const MOST_WIDE_ENTRIES = 2 ** 22;
/** The extra evidence that the wide search needs, so that it adds few false alarms to the first one's. */
const WIDE_MARGIN = 3;
/** Direction cosines longer than this are no mere error of a source on the horizon. */
const PAST_HORIZON = 1.05;

/** The model's atoms as some of its sensors hear them. */
function familyOf(model: SteeringModel, weighting: Weighting, grid: SearchGrid): AtomFamily {
  return {
    points: grid.points(),
    bounds: grid.bounds,
    atom: (point) => weigh(model.atom(point), weighting),
    slopes: (point) => model.slopes(point).map((slope) => weigh(slope, weighting)),
  };
}

export function locationOf(model: SteeringModel, point: Float64Array): Point {
  const [x, y, z] = model.locate(point);
  const length = Math.hypot(...point);
  return model.type === 'far-field' && length > PAST_HORIZON ? [x * length, y * length, z * length] : [x, y, z];
}

function sourcesOf(
  model: SteeringModel,
  { points, coefficients, factors, residualPower, freedom }: AtomFit,
): LocatedSource[] {
  // Each coefficient's variance holds what its neighbours take.
  const variances = factors.variances().map((variance) => (variance * residualPower) / Math.max(0.5, freedom));
  const sources = points.map((point, k) => ({
    location: locationOf(model, point),
    power: ((coefficients.re[k] ** 2 + coefficients.im[k] ** 2) * squaredNorm(model.atom(point))) / model.sensors,
    snr: (coefficients.re[k] ** 2 + coefficients.im[k] ** 2) / (variances[k] * model.sensors),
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

type Search = (snapshot: ComplexVector, budget: Budget) => SolverResult<AtomFit>;

/** A named method on a family's grid. The atoms that it picks then leave the grid. */
function createSearch(family: AtomFamily, method: RecoveryMethod): Search {
  const grid = gridMatrix(family);
  if (method === 'pursuit') return (snapshot, budget) => offGridPursuit(family, grid, snapshot, budget);
  const solve = createCoefficientSolver(grid, method, {
    cutoff: CUTOFF,
    noiseVariance(snapshot: ComplexVector): number {
      const { residualPower, freedom } = offGridPursuit(family, grid, snapshot).estimate;
      return residualPower / freedom + (GRID_MISFIT * squaredNorm(snapshot)) / grid.rows;
    },
    // Half a cell's diagonal.
    linearised: () => linearise(family, (Math.sqrt(family.points[0].length) * GRID_PHASE_STEP) / 2),
  });
  return (snapshot, budget) =>
    mapEstimate(solve(snapshot, budget), (coefficients) => {
      const candidates = strongest(coefficients, grid.rows);
      return offGridPursuit(family, grid, snapshot, { candidates }).estimate;
    });
}

/**
 * Finds the sources that some of a model's sensors hear. Gains that are not anchored can shift plane waves past the
 * horizon, so it looks there too if most of a snapshot is left unexplained. To look always would invite aliases.
 */
export function createLocator(
  model: SteeringModel,
  weighting: Weighting,
  method: RecoveryMethod,
): (snapshot: ComplexVector, budget: Budget) => SolverResult<LocatedSource[]> {
  const family = familyOf(model, weighting, model.grid());
  const searchSky = createSearch(family, method);
  const wide = model.grid(new Float64Array(model.dimensions));
  const atoms = wide.count;
  const canWiden =
    atoms > family.points.length && atoms * model.sensors <= MOST_WIDE_ENTRIES && methodFits(method, atoms);
  let searchWide: Search | undefined;

  return (snapshot, budget) => {
    const shared = new SharedBudget(budget);
    let ending: StopReason | undefined;
    const run = (search: Search): AtomFit =>
      shared.spend((left) => {
        const result = search(snapshot, left);
        ending = result.stopReason;
        return result;
      });
    let fit = run(searchSky);
    if (canWiden && !shared.isSpent() && fit.residualPower > squaredNorm(snapshot) / 2) {
      searchWide ??= createSearch(familyOf(model, weighting, wide), method);
      const other = run(searchWide);
      if (evidenceOf(fit.residualPower, other.residualPower, other.freedom) > evidenceNeeded(atoms) + WIDE_MARGIN)
        fit = other;
    }
    return shared.result(sourcesOf(model, fit), ending);
  };
}
