// How an observation enters a belief, whatever its evidence.

import type { ComplexVector } from '../../linalg/complex.js';
import { CheckLog } from '../checks/check.js';
import type { Failure } from '../checks/failure.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import { GainBelief } from '../fusion/belief.js';
import { agreement, type Comparison } from '../fusion/compare.js';
import { type Measurement, withheld } from '../fusion/measurement.js';
import { rampSurvival } from '../fusion/ramp-survival.js';
import { withUnitProduct } from '../gauge/nearest.js';
import type { Candidate, Observation } from './observation.js';

/** An observation that has been fused. */
export interface Admitted {
  readonly explained: number;
  /** Whether the array has changed so much that its ramp may have changed too. */
  readonly rampInDoubt: boolean;
}

/** Fuses it if the gains have moved no further than drift and a few steps move them. */
export function follow(belief: GainBelief, observation: Observation): Admitted | Failure {
  const { measurement, explained } = observation;
  const comparison = belief.compare(measurement);
  const { agreeing, of } = agreement(measurement, comparison, THRESHOLDS.driftChange);
  const log = new CheckLog();
  if (!log.atLeast('steady sensors', agreeing, Math.max(1, THRESHOLDS.driftShare * of)))
    return {
      cause: 'misfit',
      checks: log.checks,
      explained,
      suspect: true,
    };

  // A sensor that changes within a batch fits neither gain, and the blend of the two was never true.
  const blended =
    comparison.stepped.includes(true) && observation.unsteady?.().map((worse, i) => worse && comparison.stepped[i]);
  const admitted = fuse(
    belief,
    blended ? { ...observation, measurement: withheld(measurement, blended) } : observation,
    comparison,
  );
  if (observation.weakModes && belief.weakModes.indices.length > 0) belief.followWeakModes(observation.weakModes());
  return admitted;
}

/** If enough sensors are as the belief has them, carries its scale and ramp forward. */
export function carryOn(belief: GainBelief, candidate: Candidate): Admitted | undefined {
  const observation = candidate.continuing(belief);
  const { measurement } = observation;
  const comparison = belief.compare(measurement);
  const { agreeing, of } = agreement(measurement, comparison, THRESHOLDS.sameArrayChange);
  const many = agreeing >= Math.max(THRESHOLDS.sameArrayShare * of, Math.min(of, measurement.gauge.basis.length + 2));
  const same =
    (many && isRampShown(measurement, comparison)) || candidate.supportFor(belief.gains) > THRESHOLDS.sameArrayEvidence;
  // Tracking has just failed, so a large move is a step even where most sensors have made one.
  const stepped = Array.from(comparison.scores, (score) => score > THRESHOLDS.stepScore);
  return same ? fuse(belief, observation, { ...comparison, stepped }) : undefined;
}

/** A belief whose scale and ramp are chosen afresh, closest to the nominal gains. */
export function startAfresh(candidate: Candidate, nominal: ComplexVector): { belief: GainBelief; explained: number } {
  const { measurement, determined, explained, accept } = candidate.afresh(nominal);
  const belief = new GainBelief({ ...measurement, gains: withUnitProduct(measurement, nominal) }, determined);
  if (candidate.anchored) belief.anchorVariance = new Float64Array(measurement.health.length);
  belief.revise(accept(belief));
  return { belief, explained };
}

function fuse(belief: GainBelief, { measurement, explained, accept }: Observation, comparison: Comparison): Admitted {
  // A measurement that hides no ramp has shown it.
  const hidesRamp = measurement.gauge.ramps.length > 0;
  const rampInDoubt = hidesRamp && comparison.surprising && !isRampShown(measurement, comparison);
  belief.fuse(measurement, comparison);
  if (rampInDoubt) belief.allowForBlend(comparison);
  belief.revise(accept(belief));
  return { explained, rampInDoubt };
}

function isRampShown(measurement: Measurement, comparison: Comparison): boolean {
  return rampSurvival(measurement, comparison) >= -Math.log(THRESHOLDS.anchorChance);
}

/** Replaces the belief's gains with pooled ones, unless the whole array has changed. */
export function renew(belief: GainBelief, measurement: Measurement, explained: number): Admitted | undefined {
  const comparison = belief.compare(measurement);
  const { agreeing, of } = agreement(measurement, comparison, THRESHOLDS.driftChange);
  if (agreeing < THRESHOLDS.driftShare * of) return undefined;
  belief.replace(measurement, comparison);
  return { explained, rampInDoubt: comparison.surprising && !isRampShown(measurement, comparison) };
}
