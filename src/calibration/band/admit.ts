// How an observation enters a belief, whatever its evidence.

import type { ComplexVector } from '../../linalg/complex.js';
import { CheckLog } from '../checks/check.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { Candidate, Failure, Observation } from '../evidence/types.js';
import { GainBelief } from '../fusion/belief.js';
import { agreement } from '../fusion/compare.js';
import { withheld } from '../fusion/measurement.js';
import { withUnitProduct } from '../gauge/nearest.js';

/** Fuses it if the gains have moved no further than drift and a few steps move them. */
export function follow(belief: GainBelief, observation: Observation): Failure | undefined {
  const { measurement, explained } = observation;
  const comparison = belief.compare(measurement);
  const { agreeing, of } = agreement(measurement, comparison, THRESHOLDS.driftChange);
  const log = new CheckLog();
  if (!log.atLeast('steady sensors', agreeing, Math.max(1, THRESHOLDS.driftShare * of)))
    return { cause: 'misfit', checks: log.checks, explained };

  // A sensor that changes within a batch fits neither gain, and the blend of the two was never true.
  const blended =
    comparison.stepped.includes(true) && observation.unsteady?.().map((worse, i) => worse && comparison.stepped[i]);
  observation.accept(belief.fuse(blended ? withheld(measurement, blended) : measurement, comparison));
  if (observation.weakModes && belief.weakModes.indices.length > 0) belief.followWeakModes(observation.weakModes());
  return undefined;
}

/** If enough sensors are as the belief has them, carries its scale and ramp forward and returns the observation. */
export function carryOn(belief: GainBelief, candidate: Candidate): Observation | undefined {
  const observation = candidate.continuing(belief);
  const { measurement } = observation;
  const comparison = belief.compare(measurement);
  const { agreeing, of } = agreement(measurement, comparison, THRESHOLDS.sameArrayChange);
  const many = agreeing >= Math.max(THRESHOLDS.sameArrayShare * of, Math.min(of, measurement.gauge.basis.length + 2));
  if (!many && !(candidate.supportFor(belief.gains) > THRESHOLDS.sameArrayEvidence)) return undefined;
  observation.accept(belief.fuse(measurement, comparison));
  return observation;
}

/** A belief whose scale and ramp are chosen afresh, closest to the nominal gains. */
export function startAfresh(candidate: Candidate, nominal: ComplexVector): { belief: GainBelief; explained: number } {
  const { measurement, determined, explained, accept } = candidate.afresh(nominal);
  accept(1);
  return {
    belief: new GainBelief({ ...measurement, gains: withUnitProduct(measurement, nominal) }, determined),
    explained,
  };
}
