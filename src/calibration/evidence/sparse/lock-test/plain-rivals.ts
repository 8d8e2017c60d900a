// Explanations that need no geometry. Each gives the nats that it wins in every snapshot.

import { fitEvidence } from '../../../../kernels/fit.js';
import { planesOf, vectorAt } from '../../../../kernels/planes.js';
import { TURN } from '../../../../linalg/angles.js';
import {
  type ComplexVector,
  fromPolar,
  normalised,
  powers,
  projection,
  squaredCoherence,
  squaredNorm,
  times,
} from '../../../../linalg/complex.js';
import { indexSequence } from '../../../../linalg/random.js';
import { dot } from '../../../../linalg/real.js';
import { mean, range, sum, tabulate } from '../../../../linalg/statistics.js';
import { plusMultiple } from '../../../../linalg/vectors.js';
import { equalised, principalVector } from '../../equalised.js';
import type { Readings } from '../../readings.js';
import { type BatchFit, fitBatch } from '../fit/batch-fit.js';
import type { Fitter } from '../fit/descents.js';
import { withoutFavourites } from './fair-noise.js';

const PHASE_STEPS = 1024;

/** What the gains win from the same readings with random phases. */
export function noiseEvidence({ model, pursuit }: Fitter, { readings, solution }: BatchFit): Float64Array {
  const next = indexSequence();
  const { count, length } = readings.snapshots;
  const turned = range(count).map((t) =>
    times(vectorAt(readings.snapshots, t), fromPolar(tabulate(length, () => (TURN * next(PHASE_STEPS)) / PHASE_STEPS))),
  );
  const noise = { ...readings, snapshots: planesOf(turned, length) };
  return fitBatch(pursuit, noise, withoutFavourites(readings, solution), { modelErrorShare: model.modelErrorShare })
    .snapshotEvidence;
}

/** What the one vector wins that the `main` snapshots lie along. Free gains turn any such vector into a source. */
export function fixedVectorEvidence(
  { model: { modelErrorShare }, pursuit }: Fitter,
  readings: Readings,
  main: readonly number[],
): Float64Array {
  const snapshots = equalised(readings);
  const vector = principalVector(main.map((t) => snapshots[t]));
  // It pays what the model does for choosing one atom.
  const choice = 1 + Math.log(pursuit.candidates / 2);
  const vectorPower = powers(vector);
  return Float64Array.from(snapshots, (snapshot) => {
    const present = powers(snapshot).map(Math.sign);
    const left = 1 - squaredCoherence(vector, snapshot) / dot(present, vectorPower);
    return Math.max(0, fitEvidence(sum(present), 1, Math.max(modelErrorShare, left)) - choice);
  });
}

/** The share of the fitted waves that two fixed vectors do not span. */
export function beyondTwoPlaces({ fit, informative }: BatchFit): number {
  if (informative.length === 0) return 0;
  const withoutPrincipal = (waves: ComplexVector[]): ComplexVector[] => {
    const principal = principalVector(waves);
    return waves.map((wave) => plusMultiple(wave, projection(wave, principal), -1));
  };
  const waves = informative.map((t) => normalised(vectorAt(fit.predictions, t)));
  return mean(withoutPrincipal(withoutPrincipal(waves)).map(squaredNorm));
}
