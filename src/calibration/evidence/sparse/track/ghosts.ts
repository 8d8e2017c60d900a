import type { Model } from '../../../../models/model.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import type { Readings } from '../../readings.js';
import { fitBatch, type GainsAndNoise } from '../fit/batch-fit.js';
import { newtonDescent } from '../fit/descents.js';
import { descend } from '../fit/estimator.js';
import { louderSample } from '../select.js';

const SNAPSHOTS = 48;

/**
 * A periodic error in the gains, such as a step in every other channel, gives each source a ghost, and the ghosts fit
 * perfectly. This searches for gains that explain the readings with fewer atoms, by way of a single-source descent.
 * Returns their evidence over the solution's.
 */
export function gainWithoutGhosts(
  model: Model,
  pursuit: BatchPursuit,
  readings: Readings,
  solution: GainsAndNoise,
): number {
  const some = louderSample(readings, SNAPSHOTS);
  const modelErrorShare = model.modelErrorShare;
  const single = descend(pursuit, some, solution, { single: true, modelErrorShare, mostSteps: 4, tolerance: 1 });
  const { evaluation } = descend(pursuit, some, single.solution, newtonDescent(model, 4));
  return evaluation.evidence / fitBatch(pursuit, some, solution, { modelErrorShare }).evidence || 0;
}
