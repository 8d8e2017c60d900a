// The lock test. Gains must predict directions that they were not fitted to, better than every rival explanation does.

import { angles, onesVector, over } from '../../../../linalg/complex.js';
import { mean, range, sum } from '../../../../linalg/statistics.js';
import type { CheckLog } from '../../../checks/check.js';
import type { Mistake } from '../../../checks/failure.js';
import { type ScrambleTrial, type SlipTrial, testScrambles, testSlips } from '../../../checks/order.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { equalised, principalVector } from '../../equalised.js';
import { type GainSearch, SMALL_ARRAY, searchGains } from '../acquire/search.js';
import type { BatchFit } from '../fit/batch-fit.js';
import { plainDescent, startFromPhases } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { pickSnapshots, reorderSensors, variedSnapshots } from '../select.js';
import { atItsBest } from './fair-noise.js';
import { type HeldOut, holdOut } from './held-out.js';
import { independence, leadOf } from './lead.js';
import { beyondTwoPlaces, fixedVectorEvidence, noiseEvidence } from './plain-rivals.js';
import { finishInOrder, likelySwaps, startInOrder } from './slips.js';

/** A scramble that wins under this share of our evidence, on the very data that it was fitted to, is not held out. */
const HOPELESS = 0.25;
/** On a large array a true swap shows in the first steps, so it must start with this share of ours. A shift may not. */
const PROMISING_SWAP = 0.9;
/** A slip is far less likely beforehand than none, so its nats count this many times less. */
const SLIP_DISCOUNT = 3;

/** From so many sensors x grid points, the test is given only as many snapshots as hold ample evidence. */
const SAMPLE = { from: 2 ** 20, nats: 2500, snapshots: 48 };

export interface Trial {
  readonly search: GainSearch;
  /** The gains on trial, fitted to the snapshots that they are judged on. */
  readonly found: NewtonResult;
  /** How many times these data, or earlier ones, have been tried since the last lock. */
  readonly attempts: number;
  /** The variance of the errors that depend on direction. */
  readonly v: number;
  readonly log: CheckLog;
}

export interface Outcome {
  readonly passed: boolean;
  /** The evidence of the held-out snapshots, if it passed. */
  readonly predicted?: number;
  /** A slip in the wiring under which the data fit clearly better. */
  readonly mistake?: Mistake;
}

/** `tolerates` says whether the gains would be right in spite of a mistake. */
export function runLockTest(whole: Trial, tolerates: (mistake: Mistake) => boolean): Outcome {
  const trial = { ...whole, found: affordable(whole) };
  const { search, found, log } = trial;
  const ours = holdOut(search, found);
  const weights = independence(found.evaluation, ours);
  if (!log.atLeast('directions', ours.directions.length, 2) || !leadsPlainRivals(trial, ours, weights))
    return { passed: false };

  const { passed, mistake } = testSlips(search.model, { ...slipTrial(trial, weights), tolerates }, log);
  return {
    passed: passed && testScrambles(search.model, scrambleTrial(trial, ours, weights), log),
    mistake,
    predicted: sum(ours.evidence) * (whole.found.evaluation.evidence / found.evaluation.evidence),
  };
}

function affordable({ search: { model, pursuit }, found, v }: Trial): NewtonResult {
  const { readings, evidence } = found.evaluation;
  const count = Math.max(SAMPLE.snapshots, Math.ceil((readings.snapshots.count * SAMPLE.nats) / evidence));
  // Errors of direction average out only over all the directions.
  if (v > 0 || model.sensors * pursuit.candidates < SAMPLE.from || 2 * count > readings.snapshots.count) return found;
  const sample = pickSnapshots(readings, variedSnapshots(readings, count));
  return descend(pursuit, sample, found.solution, plainDescent(model, 2));
}

function leadsPlainRivals({ search, found, attempts, log }: Trial, ours: HeldOut, weights: Float64Array): boolean {
  // Noise gets a new chance at every attempt, so the nth has 1 / n^2 of the level.
  const needed = THRESHOLDS.lead + 2 * Math.log(attempts);
  const noise = noiseEvidence(search, found.evaluation);
  const alike = weights.map(() => 1);
  if (!log.atLeast('noise', leadOf(ours.evidence, noise, alike), needed)) return false;

  const [main] = ours.directions;
  const third = THRESHOLDS.thirdPlace + (1 - found.evaluation.explained) / 2;
  if (search.model.spherical && !log.atLeast('a third place', beyondTwoPlaces(found.evaluation), third)) return false;
  const fixed = fixedVectorEvidence(search, found.evaluation.readings, main);
  const elsewhere = weights.slice();
  for (const t of main) elsewhere[t] = 0;
  const rival = fixed.map((nats, t) => Math.max(nats, noise[t]));
  return log.atLeast('one fixed source', leadOf(ours.evidence, rival, elsewhere), THRESHOLDS.lead);
}

/** A slip has as many unknowns as the declared order, so the two are compared on the data that they were fitted to. */
function slipTrial({ search, found: { evaluation }, v }: Trial, weights: Float64Array): SlipTrial {
  const { sensors } = search.model;
  const discounted = weights.map((weight) => weight / SLIP_DISCOUNT);
  const begun = startInOrder(search, evaluation, range(sensors));
  const least = sensors > SMALL_ARRAY ? PROMISING_SWAP * begun.evaluation.evidence : 0;
  const again = finishInOrder(search, begun);
  const declared = again.evidence > evaluation.evidence ? again : evaluation;
  // Among thousands of pairs, some suit each other's errors of direction by chance, in every snapshot alike.
  const swaps = likelySwaps(evaluation, sensors > SMALL_ARRAY ? v : 0);
  return {
    swaps: swaps.map(({ channels }) => channels),
    score({ mistake, order }) {
      const start = startInOrder(search, evaluation, order);
      if (mistake.cause === 'swapped' && start.evaluation.evidence < least) return { lead: 0 };
      const own = finishInOrder(search, start);
      const isSuggested = swaps.some(
        ({ channels: [i, j], suggested }) => suggested && order[i] === j && order[j] === i,
      );
      const { snapshotEvidence, evidence } = isSuggested ? atItsBest(search, own, order, declared.solution) : own;
      return { evidence, lead: leadOf(snapshotEvidence, declared.snapshotEvidence, discounted) };
    },
  };
}

function scrambleTrial({ search, found }: Trial, ours: HeldOut, weights: Float64Array): ScrambleTrial {
  return {
    evidence: sum(ours.evidence),
    least: 2,
    repeats: 1 - mean(weights),
    score(order) {
      const scrambled = fitScrambled(search, found.evaluation, ours, order);
      const isHopeless = scrambled.evaluation.evidence < HOPELESS * sum(ours.evidence);
      const each = isHopeless ? scrambled.evaluation.snapshotEvidence : holdOut(search, scrambled).evidence;
      return { evidence: sum(each), lead: leadOf(ours.evidence, each, weights) };
    },
  };
}

function fitScrambled(
  search: GainSearch,
  { readings }: BatchFit,
  { directions: [main], atomOf }: HeldOut,
  order: readonly number[],
): NewtonResult {
  const { model, pursuit } = search;
  const scrambled = reorderSensors(readings, order);
  if (model.sensors <= SMALL_ARRAY) return searchGains({ ...search, guesses: [onesVector(model.sensors)] }, scrambled);
  const heard = principalVector(equalised(pickSnapshots(scrambled, main)));
  const phases = angles(over(heard, atomOf(main[0])));
  return descend(pursuit, scrambled, startFromPhases(scrambled, phases), plainDescent(model, 4));
}
