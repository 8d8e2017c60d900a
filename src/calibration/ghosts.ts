import type { Model } from '../models/model.js';
import type { Pursuit } from '../recovery/greedy/pursuit.js';
import { louderSample } from './acquisition/samples.js';
import { doubtOf, hasFlatEntries, newtonDescent } from './acquisition/search.js';
import { descend } from './descent.js';
import { evaluate, type Solution } from './evaluation.js';
import type { Readings } from './readings.js';

const SNAPSHOTS = 48;
/** Gains with this much more evidence are different gains. */
const CLEARLY_BETTER = 1.05;

/**
 * A periodic error in the gains, such as a step in every other channel, gives each source a ghost, and the ghosts fit
 * perfectly. This looks for gains that explain the readings with fewer atoms, by way of a single-source descent.
 */
export function hasGhosts(model: Model, pursuit: Pursuit, readings: Readings, solution: Solution): boolean {
  if (model.type === 'matrix' && !hasFlatEntries(model)) return false;
  const some = louderSample(readings, SNAPSHOTS);
  const doubt = doubtOf(model);
  const single = descend(pursuit, some, solution, { single: true, doubt, mostSteps: 4, tolerance: 1 });
  const { evaluation } = descend(pursuit, some, single.solution, newtonDescent(model, 4));
  return evaluation.evidence > CLEARLY_BETTER * evaluate(pursuit, some, solution, { doubt }).evidence;
}
