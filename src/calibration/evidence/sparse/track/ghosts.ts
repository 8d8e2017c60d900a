import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Readings } from '../../readings.js';
import { doubtOf, hasFlatEntries, newtonDescent } from '../acquire/search.js';
import { fitBatch, type GainsAndNoise } from '../fit/batch-fit.js';
import { descend } from '../fit/gauss-newton.js';
import { louderSample } from '../select.js';

const SNAPSHOTS = 48;
/** Gains with this much more evidence are different gains. */
const CLEARLY_BETTER = 1.05;

/**
 * A periodic error in the gains, such as a step in every other channel, gives each source a ghost, and the ghosts fit
 * perfectly. This effectiveRank for gains that explain the readings with fewer atoms, by way of a single-source descent.
 */
export function hasGhosts(model: Model, pursuit: BatchPursuit, readings: Readings, solution: GainsAndNoise): boolean {
  if (model.type === 'matrix' && !hasFlatEntries(model)) return false;
  const some = louderSample(readings, SNAPSHOTS);
  const modelErrorShare = doubtOf(model);
  const single = descend(pursuit, some, solution, { single: true, modelErrorShare, mostSteps: 4, tolerance: 1 });
  const { evaluation } = descend(pursuit, some, single.solution, newtonDescent(model, 4));
  return evaluation.evidence > CLEARLY_BETTER * fitBatch(pursuit, some, solution, { modelErrorShare }).evidence;
}
