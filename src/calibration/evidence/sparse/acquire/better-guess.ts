import type { ComplexVector } from '../../../../linalg/complex.js';
import { pursuitOf } from '../../../../recovery/batch/create.js';
import type { ErrorLevel } from '../../../scene/errors.js';
import type { Readings } from '../../readings.js';
import { startFrom } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import type { GainSearch } from './search.js';

/**
 * The last rival: gains that were not fitted at all, the nominal or the last good ones. If they predict held-out
 * directions better, the fit has only taken on the errors of a few directions, and the ledger starts from them instead.
 */
export function fromBetterGuess(
  { model, guesses }: GainSearch,
  readings: Readings,
  tested: Readings,
  predicted: number,
  errors: ErrorLevel,
): NewtonResult | undefined {
  // Their ramp may be the true one, so their sources lie where sources can.
  const pursuit = pursuitOf(model);
  const still = (some: Readings, gains: ComplexVector, { share, variance }: ErrorLevel): NewtonResult =>
    descend(pursuit, some, startFrom(some, gains), {
      mostSteps: 3,
      tolerance: 1,
      modelErrorShare: share,
      directionVariance: variance,
      leastEvidence: Infinity,
    });
  const loosely = { share: model.modelErrorShare, variance: 1 };
  const guess = guesses.find((gains) => still(tested, gains, loosely).evaluation.evidence > predicted);
  return guess && still(readings, guess, errors);
}
