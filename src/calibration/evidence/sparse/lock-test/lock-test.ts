// The lock test. Gains must predict directions that they were not fitted to, better than every rival explanation does.

import { angles, onesVector, over } from '../../../../linalg/complex.js';
import { deviation, mean, range, subsample, sum } from '../../../../linalg/statistics.js';
import { CheckLog, studentEvidence } from '../../../checks/check.js';
import type { Mistake } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { equalised, principalVector } from '../../equalised.js';
import { shifts } from '../../slips.js';
import type { GainSearch } from '../acquire/search.js';
import { SMALL_ARRAY, searchGains } from '../acquire/search.js';
import { type BatchFit, fitBatch } from '../fit/batch-fit.js';
import { plainDescent, startFromPhases } from '../fit/descents.js';
import type { NewtonResult } from '../fit/estimator.js';
import { descend } from '../fit/estimator.js';
import { pickSnapshots, reorderSensors } from '../select.js';
import { atItsBest } from './fair-noise.js';
import type { HeldOut } from './held-out.js';
import { holdOut } from './held-out.js';
import { independence, leadOf } from './lead.js';
import { beyondTwoPlaces, fixedVectorEvidence, noiseEvidence } from './plain-rivals.js';
import { scrambles } from './scrambles.js';
import { finishInOrder, likelySwaps, type Rewiring, startInOrder } from './slips.js';

/** Scrambles are tried until none is likely to be left that would do as well, or this many have been. */
const SCRAMBLES = { least: 2, most: 24 };
/** Nats of lead that stand in for each nat by which the scrambles were not outdone as a whole. */
const UNTRIED = 2;
/** A scramble that wins under this share of our evidence, on the very data that it was fitted to, is not held out. */
const HOPELESS = 0.25;
/** On a large array a true swap shows in the first steps, so it must start with this share of ours. A shift may not. */
const PROMISING_SWAP = 0.9;
/** A slip is far less likely beforehand than none, so its nats count this many times less. */
const SLIP_DISCOUNT = 3;

export interface Trial {
  readonly search: GainSearch;
  /** The gains on trial, fitted to the snapshots that they are judged on. */
  readonly found: NewtonResult;
  /** How many times these data, or earlier ones, have been tried since the last lock. */
  readonly attempts: number;
  /** Whether the errors depend on direction. */
  readonly rough: boolean;
  readonly log: CheckLog;
}

export interface Verdict {
  readonly passed: boolean;
  /** The evidence of the held-out snapshots, if it passed. */
  readonly predicted?: number;
  /** A slip in the wiring under which the data fit clearly better. */
  readonly mistake?: Mistake;
}

/** On a large array under an exact model, a sample that holds this many nats is ample. */
const SAMPLE = { nats: 2500, leastSnapshots: 48 };

/** Whether the gains pass, with no slip in sight, on a small sample. If not, the test on all the snapshots decides. */
export function passesOnSample({ search, found, attempts, rough }: Trial): boolean {
  const { model, pursuit } = search;
  const { readings, solution, evidence } = found.evaluation;
  const { count } = readings.snapshots;
  const needed = Math.max(SAMPLE.leastSnapshots, Math.ceil((count * SAMPLE.nats) / evidence));
  if (rough || model.sensors <= SMALL_ARRAY || !(needed <= count / 2)) return false;
  const some = pickSnapshots(readings, subsample(range(count), needed));
  const evaluation = fitBatch(pursuit, some, solution, { modelErrorShare: model.modelErrorShare });
  return runLockTest({ search, found: { ...found, evaluation }, attempts, rough, log: new CheckLog() }, () => false)
    .passed;
}

/** `tolerated` says whether the gains would be right in spite of a mistake. */
export function runLockTest(trial: Trial, tolerated: (mistake: Mistake) => boolean): Verdict {
  const { search, found, log } = trial;
  const ours = holdOut(search, found);
  const weights = independence(found.evaluation, ours);
  if (!log.atLeast('directions', ours.directions.length, 2) || !leadsPlainRivals(trial, ours, weights))
    return { passed: false };

  const { mistake, lead } = bestSlip(trial, weights);
  const named = lead >= THRESHOLDS.lead ? mistake : undefined;
  const wired = (named && tolerated(named)) || log.below('slip in the wiring', lead, THRESHOLDS.slipLead);
  return { passed: wired && leadsScrambles(trial, ours, weights), mistake: named, predicted: sum(ours.evidence) };
}

function leadsPlainRivals({ search, found, attempts, log }: Trial, ours: HeldOut, weights: Float64Array): boolean {
  // Noise gets a new chance at every attempt, so the nth has 1 / n^2 of the level.
  const needed = THRESHOLDS.lead + 2 * Math.log(attempts);
  const noise = noiseEvidence(search, found.evaluation);
  if (
    !log.atLeast(
      'noise',
      leadOf(
        ours.evidence,
        noise,
        weights.map(() => 1),
      ),
      needed,
    )
  )
    return false;

  const [main] = ours.directions;
  if (
    search.model.spherical &&
    !log.atLeast(
      'a third place',
      beyondTwoPlaces(found.evaluation),
      THRESHOLDS.thirdPlace + (1 - found.evaluation.explained) / 2,
    )
  )
    return false;
  const fixed = fixedVectorEvidence(search, found.evaluation.readings, main);
  const elsewhere = weights.slice();
  for (const t of main) elsewhere[t] = 0;
  const rival = fixed.map((nats, t) => Math.max(nats, noise[t]));
  return log.atLeast('one fixed source', leadOf(ours.evidence, rival, elsewhere), THRESHOLDS.lead);
}

/** A slip has as many unknowns as the declared order, so the two are compared on the data that they were fitted to. */
function bestSlip(
  { search, found: { evaluation }, rough }: Trial,
  weights: Float64Array,
): { mistake?: Mistake; lead: number } {
  const { sensors } = search.model;
  const discounted = weights.map((weight) => weight / SLIP_DISCOUNT);
  const begun = startInOrder(search, evaluation, range(sensors));
  const least = sensors > SMALL_ARRAY ? PROMISING_SWAP * begun.evaluation.evidence : 0;
  const again = finishInOrder(search, begun);
  const declared = again.evidence > evaluation.evidence ? again : evaluation;
  // Among thousands of pairs, some suit each other's errors of direction by chance, in every snapshot alike.
  const slips: Rewiring[] = [...likelySwaps(evaluation, rough && sensors > SMALL_ARRAY), ...shifts(sensors)];
  const [best] = slips
    .map((slip) => ({ ...slip, start: startInOrder(search, evaluation, slip.order) }))
    .filter(({ mistake, start }) => mistake.cause !== 'swapped' || start.evaluation.evidence >= least)
    .map(({ mistake, order, suggested, start }) => {
      const own = finishInOrder(search, start);
      const { snapshotEvidence, evidence } = suggested ? atItsBest(search, own, order, declared.solution) : own;
      return {
        mistake,
        evidence,
        lead: leadOf(snapshotEvidence, declared.snapshotEvidence, discounted),
      };
    })
    .filter(({ lead }) => lead >= THRESHOLDS.slipLead)
    .sort((a, b) => b.evidence - a.evidence);
  return best ?? { lead: 0 };
}

function leadsScrambles({ search, found, log }: Trial, ours: HeldOut, weights: Float64Array): boolean {
  const totals: number[] = [];
  let beyond = 0;
  let least = Number.POSITIVE_INFINITY;
  for (const order of scrambles(search.model)) {
    const scrambled = fitScrambled(search, found.evaluation, ours, order);
    const isHopeless = scrambled.evaluation.evidence < HOPELESS * sum(ours.evidence);
    const evidence = isHopeless ? scrambled.evaluation.snapshotEvidence : holdOut(search, scrambled).evidence;
    least = Math.min(least, leadOf(ours.evidence, evidence, weights));
    const count = totals.push(sum(evidence));
    if (least < THRESHOLDS.lead || count === SCRAMBLES.most) break;
    // How far ours lies beyond what the next scramble is likely to win. Totals scatter by at least their root.
    const scatter = Math.max(deviation(totals), Math.sqrt(1 + mean(totals))) * Math.sqrt(1 + 1 / count);
    beyond = studentEvidence((sum(ours.evidence) - mean(totals)) / scatter, count - 1);
    if (count >= SCRAMBLES.least && beyond >= THRESHOLDS.lead) break;
  }
  // Where a better order may be among those not tried, the lead must make up for it, as far as errors repeat.
  const shortfall = Math.max(0, THRESHOLDS.lead - (beyond || 0)) * (1 - mean(weights));
  return totals.length === 0 || log.atLeast('scrambled channels', least, THRESHOLDS.lead + UNTRIED * shortfall);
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
