// Which swaps to try, and the refit under another order.

import { angles } from '../../../../linalg/complex.js';
import { median, range, tabulate } from '../../../../linalg/statistics.js';
import type { BatchFit } from '../fit/batch-fit.js';
import { type Fitter, plainDescent, startFromPhases } from '../fit/descents.js';
import { descend, type NewtonResult } from '../fit/estimator.js';
import { reorderSensors } from '../select.js';
import { channelMatches } from '../swapped-pair.js';

/** Swaps are refitted, most promising first: this many over the number of sensors, and at least two. */
const SWAP_BUDGET = 96;
const REFIT_STEPS = 8;
const FAR_WORSE = 2;

interface Swap {
  readonly channels: readonly [number, number];
  /** Whether even the declared order's predictions suit it better. */
  readonly suggested: boolean;
}

/**
 * The pairs whose readings follow each other's predictions best, against their own. The more of the misfit
 * is errors of direction, of variance v, the worse they must fit than the usual sensor, and than they would if swapped.
 */
export function likelySwaps(evaluation: BatchFit, v: number): Swap[] {
  const { snapshots } = evaluation.readings;
  const sensors = snapshots.length;
  const match = channelMatches(snapshots, evaluation);
  const count = Math.max(2, Math.round(SWAP_BUDGET / sensors));
  const misfits = range(sensors).map((i) => 1 - match(i, i));
  const usual = median(misfits);
  const worse = FAR_WORSE * Math.min(1, (4 * v) / usual);
  const isMended = (i: number, j: number): boolean =>
    misfits[i] * misfits[j] >= worse ** 2 * Math.max(usual ** 2, (1 - match(i, j)) * (1 - match(j, i)));
  let best: { i: number; j: number; gain: number }[] = [];
  for (let i = 0; i < sensors; i++) {
    const suspects = range(i).filter((j) => isMended(i, j));
    const pairs = suspects.map((j) => ({ i, j, gain: match(i, j) + match(j, i) - match(i, i) - match(j, j) }));
    best = [...best, ...pairs].sort((a, b) => b.gain - a.gain).slice(0, count);
  }
  return best.map(({ i, j, gain }) => ({ channels: [j, i], suggested: gain > 0 }));
}

/** The start of a descent with the channels in another order, each taking its gain along. */
export function startInOrder(
  { model, pursuit }: Fitter,
  { readings, solution }: BatchFit,
  order: readonly number[],
): NewtonResult {
  const moved = reorderSensors(readings, order);
  const phases = angles(solution.gains);
  const start = startFromPhases(
    moved,
    tabulate(order.length, (i) => phases[order[i]]),
  );
  // One atom first: more would hide the two gains' errors.
  return descend(pursuit, moved, start, { ...plainDescent(model, 3), single: model.hasGhosts });
}

export function finishInOrder({ model, pursuit }: Fitter, { evaluation, solution }: NewtonResult): BatchFit {
  return descend(pursuit, evaluation.readings, solution, plainDescent(model, REFIT_STEPS)).evaluation;
}
