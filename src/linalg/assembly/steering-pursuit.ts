import { correlate, packedPlaneBytes, strongestEntry } from './correlate';
import { allocate } from './heap';
import {
  energy,
  leastAtoms,
  loadSnapshot,
  mostAtoms,
  penalty,
  plane,
  readings,
  sensors,
  threshold,
  weights,
  writeSummary,
} from './pursuit-task';
import { dimensions } from './steering-atoms';
import {
  allocateRefinement,
  evaluate,
  placeSource,
  prediction,
  RESOLUTION,
  refine,
  residual,
  sources,
  width,
} from './steering-refine';
import { copy, getFloat, setFloat, weigh } from './vector';

/** Refinement seldom lifts a grid point's gain by more than the inverse of this. */
const GRID_SHARE: f32 = 0.65;
/** Equal sources hide one another, so this many atoms are tried past the best count so far. */
const PATIENCE = 3;

/** Adds the strongest grid point to each snapshot's sources, then refines them all off the grid, while that pays. */
export function pursueSources(
  packedGrid: usize,
  gridPoints: usize,
  pointCount: i32,
  snapshots: usize,
  count: i32,
  summaries: usize,
  parameters: usize,
  coefficients: usize,
  predictions: usize,
): void {
  allocateRefinement();
  const wide = packedPlaneBytes(pointCount);
  const correlations = allocate(2 * wide);
  const probe = allocate(2 * plane);
  const bestSources = allocate(usize(4 * width * mostAtoms));

  for (let t = 0; t < count; t++) {
    loadSnapshot(snapshots + usize(t) * 2 * plane);
    const limit = min(mostAtoms, max(i32(2 * readings > width + 1), (12 * readings) / (10 * width)));
    const floor = RESOLUTION * energy * 100;
    let cost = evaluate(sources, 0);
    let merit: f32 = 0;
    let bestMerit: f32 = 0;
    let best = 0;
    for (let k = 0; k < limit && k < best + PATIENCE && cost > floor; k++) {
      const forced = k < leastAtoms;
      weigh(probe, weights, residual, plane);
      correlate(packedGrid, sensors, pointCount, probe, plane, 1, correlations);
      const point = min(strongestEntry(correlations, wide), pointCount - 1);
      if (!(placeSource(k, gridPoints + usize(4 * point * dimensions)) > (forced ? 0 : GRID_SHARE * threshold))) break;
      const left = max(refine(k + 1), floor);
      if (!forced && !(cost - left > threshold)) break;
      merit += (f32(readings) - 0.5 * f32(width * (k + 1))) * Mathf.log(cost / left) - penalty;
      cost = left;
      if (!forced && !(merit > bestMerit)) continue;
      bestMerit = merit;
      best = k + 1;
      copy(bestSources, sources, usize(4 * width * best));
    }
    writeSummary(summaries, t, best, evaluate(bestSources, best));
    copy(predictions + usize(t) * 2 * plane, prediction, 2 * plane);
    for (let k = 0, slot = t * mostAtoms; k < best; k++, slot++) {
      for (let axis = 0; axis < dimensions; axis++)
        setFloat(parameters, slot * dimensions + axis, getFloat(bestSources, k * width + axis));
      setFloat(coefficients, 2 * slot, getFloat(bestSources, k * width + dimensions));
      setFloat(coefficients, 2 * slot + 1, getFloat(bestSources, k * width + dimensions + 1));
    }
  }
}
