// Gains must hold at a batch's last snapshot. A change near the end hardly moves the batch's fit, so it is sought apart.

import { TURN } from '../../../../linalg/angles.js';
import { type ComplexVector, fromPolar, times } from '../../../../linalg/complex.js';
import { deviation, largest, mean, range, sum, tabulate } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { CheckLog } from '../../../checks/check.js';
import type { Failure } from '../../../checks/failure.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { errorLevel } from '../../../scene/errors.js';
import type { Readings } from '../../readings.js';
import { neededBeside } from '../../usable.js';
import { type BatchFit, fitBatch } from '../fit/batch-fit.js';
import type { NewtonResult } from '../fit/estimator.js';
import { pickSnapshots } from '../select.js';
import { withoutSensors } from '../swapped-pair.js';
import { lateMisfit } from './late-misfit.js';
import { lateSteps } from './late-steps.js';

const LONGEST_TAIL = 64;
const SHORTEST_TAIL = 8;
const SMALL_ARRAY = 16;
/** From this v on, a new path can fit better with a sensor turned. */
const ROUGH = 0.05;
/** Nats a snapshot below which a fall in the evidence cannot be seen. */
const FAINT_EVIDENCE = 2;
/** Standard errors by which the evidence must fall for the tail to be fitted again. */
const SUSPICIOUS_FALL = 1.3;

/** The sensors that changed at the end of a batch, or a failure if the whole array may have. `v` is the variance of a direction's errors. */
export function lateChanges(
  pursuit: BatchPursuit,
  readings: Readings,
  descent: NewtonResult,
  v: number,
): boolean[] | Failure {
  const stepped = lateSteps(readings, descent, v, LONGEST_TAIL);
  const sensors = range(stepped.length).filter((i) => stepped[i]);
  const log = new CheckLog();
  const changed: Failure = {
    cause: 'changed',
    checks: log.checks,
    explained: descent.evaluation.explained,
    suspect: true,
  };
  // With many steps, the sensors that seem to have stayed may have been brought there by another ramp.
  const needed = pursuit.atomCost > 1 ? neededBeside(sensors.length) : 0;
  if (!log.atLeast('steady sensors', stepped.length - sensors.length, needed)) return changed;

  const { gains, noise, quietNoiseRatio } = descent.solution;
  const rest = sensors.length > 0 ? withoutSensors(descent.evaluation.readings, sensors) : readings;
  const fit =
    sensors.length > 0
      ? fitBatch(
          pursuit,
          rest,
          { gains, noise: noise.map((value, i) => (stepped[i] ? Infinity : value)), quietNoiseRatio },
          { modelErrorShare: errorLevel(v).share },
        )
      : descent.evaluation;
  const nats = Math.max(lateMisfit(fit, v), hiddenLateStep(pursuit, rest, fit, v));
  return log.below('change at the end', nats, THRESHOLDS.lateChange) ? stepped : changed;
}

/**
 * On a small array, a snapshot with one sensor turned round is fitted by other atoms or by none, and its residual points
 * at no sensor. So if the evidence falls off toward the end, the tail is fitted again with each sensor turned.
 * Returns the most nats that a turn wins.
 */
function hiddenLateStep(
  pursuit: BatchPursuit,
  readings: Readings,
  { solution, snapshotEvidence, explained }: BatchFit,
  v: number,
): number {
  const { count, length: sensors } = readings.snapshots;
  const longest = Math.min(LONGEST_TAIL, count >> 1);
  if (sensors > SMALL_ARRAY || longest < SHORTEST_TAIL || v > ROUGH) return 0;
  const early = snapshotEvidence.subarray(0, count - longest);
  const fall = (tail: number): number =>
    ((mean(early) - mean(snapshotEvidence.subarray(count - tail))) * Math.sqrt(tail)) / deviation(early);
  const faint = v < ROUGH * (1 - explained) && mean(early) < FAINT_EVIDENCE;
  if (!faint && ![8, 16, 32, 64].some((tail) => tail <= longest && fall(tail) > SUSPICIOUS_FALL)) return 0;

  const options = faint ? { single: true } : { modelErrorShare: errorLevel(v).share };
  /** Gives the nats by which other gains fit each of the last `length` snapshots better. */
  const leadsOver = (length: number): ((gains: ComplexVector) => Float64Array) => {
    const tail = pickSnapshots(readings, range(count).slice(-length));
    const costsWith = (gains: ComplexVector): Float64Array => {
      const { fit, snapshotEvidence: evidence } = fitBatch(pursuit, tail, { ...solution, gains }, options);
      // Faint snapshots seldom beat chance, so one atom's log likelihood is used in place of their evidence.
      return evidence.map((nats, t) => (faint ? (sensors - pursuit.atomCost) * Math.log(fit.residuals[t]) : -nats));
    };
    const unturned = costsWith(solution.gains);
    return (gains) => costsWith(gains).map((cost, t) => unturned[t] - cost || 0);
  };
  const [briefly, fully] = [leadsOver(SHORTEST_TAIL), leadsOver(longest)];
  const turned = range(sensors).flatMap((sensor) =>
    [1, 2, 3].map((quarters) =>
      times(solution.gains, fromPolar(tabulate(sensors, (i) => (i === sensor ? (quarters * TURN) / 4 : 0)))),
    ),
  );
  return largest(
    turned.map((gains) => {
      const last = briefly(gains);
      // A turn that the very last snapshots speak clearly against did not come before them.
      const leads = sum(last) < -THRESHOLDS.lateChange ? last : fully(gains);
      // Page's recursion: the largest sum over any run that ends the batch.
      return leads.reduce((nats, lead) => Math.max(0, nats + lead), 0);
    }),
  );
}
