import { zeros } from '../../../../linalg/allocation.js';
import { atLeast, divided, multiple, shifted } from '../../../../linalg/entrywise.js';
import { positiveIndices } from '../../../../linalg/real.js';
import { medianAmong, quantile, subsample } from '../../../../linalg/statistics.js';
import type { BatchFit } from '../fit/batch-fit.js';

/** What is usual is judged from at most this many snapshots. */
const SAMPLE = 64;
/**
 * After a change, residuals lie this many times further into their tail, and this share as many snapshots still fit.
 * No one snapshot says more than these nats.
 */
const AFTER = { stretch: 5, fitShare: 0.1, mostNats: 4 };

const DIRECTIONS_SHARE = 0.05;

/** Nats for a batch's last snapshots fitting worse than its first. `v` is the variance of a direction's errors. */
export function lateMisfit(fit: BatchFit, v: number): number {
  const first = fit.informative.slice(0, Math.ceil(fit.informative.length / 2));
  return Math.max(risenResiduals(fit, first, v), v > DIRECTIONS_SHARE * (1 - fit.explained) ? 0 : lostFits(fit, first));
}

function risenResiduals({ fit: { energies, residuals } }: BatchFit, first: readonly number[], v: number): number {
  const usualResidual = medianAmong(residuals, subsample(first, SAMPLE));
  const loud = positiveIndices(shifted(energies.subarray(0, (first.at(-1) ?? -1) + 1), -2 * usualResidual));
  const early = subsample(loud, SAMPLE);
  const usualShare = medianAmong(divided(residuals, energies), early);
  // A new direction may fit this many times worse than the batch's first ones.
  const rougher = Math.max(1, (2 * v) / (1 + v) / usualShare);
  const levels = divided(residuals, atLeast(multiple(energies, usualShare), usualResidual));
  const [centre, high] = [rougher * quantile(levels, 0.5, early), rougher * quantile(levels, 0.9, early)];
  // A snapshot too quiet to leave a large residual says nothing.
  return risenLevels(levels, positiveIndices(shifted(energies, -2 * high * usualResidual)), centre, high);
}

/** `centre` and `high` are the median and the 90% point of the usual levels. */
function risenLevels(levels: Float64Array, snapshots: readonly number[], centre: number, high: number): number {
  const spread = Math.max(high - centre, 0.2 * centre);
  const steps = zeros(snapshots.length);
  for (let k = 0; k < steps.length; k++) {
    // Minus the log of the chance of such a level, taking its tail as exponential.
    const surprise = Math.max(0, Math.LN2 + (Math.log(5) * (levels[snapshots[k]] - centre)) / spread);
    steps[k] = surprise * (1 - 1 / AFTER.stretch) - Math.log(AFTER.stretch);
  }
  return pageTest(steps);
}

/**
 * A small array leaves many snapshots unexplained at the best of times, so no residual surprises it. What shows a
 * change is that the loud ones stop fitting at all. Where much of the misfit is errors of direction, a new one may do that too.
 */
function lostFits({ fit: { energies }, informative, snapshotWeights }: BatchFit, first: readonly number[]): number {
  if (informative.length === energies.length) return 0;
  const loud = positiveIndices(shifted(energies, -medianAmong(energies, first)));
  const early = loud.filter((t) => t <= (first.at(-1) ?? -1));
  const usual = (early.filter((t) => snapshotWeights[t] > 0).length + 1) / (early.length + 2);
  const [fitted, unfitted] = [Math.log(AFTER.fitShare), Math.log((1 - AFTER.fitShare * usual) / (1 - usual))];
  return pageTest(Float64Array.from(loud, (t) => (snapshotWeights[t] > 0 ? fitted : unfitted)));
}

/**
 * Page's test, from each snapshot's nats for a change: their sum at the end of the batch, beyond twice any that it
 * reached and lost before, as a room's echoes make it do.
 */
function pageTest(steps: Float64Array): number {
  let nats = 0;
  let peak = 0;
  let lost = 0;
  for (let k = 0; k < steps.length; k++) {
    nats += Math.min(AFTER.mostNats, steps[k]);
    peak = Math.max(peak, nats);
    if (nats > 0) continue;
    lost = Math.max(lost, peak);
    nats = peak = 0;
  }
  return nats - 2 * lost;
}
