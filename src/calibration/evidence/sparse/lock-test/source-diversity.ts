import { fitEvidence } from '../../../../kernels/fit.js';
import { gramOf } from '../../../../kernels/products.js';
import { type ComplexVector, inner, normalised, projection } from '../../../../linalg/complex.js';
import { dot } from '../../../../linalg/real.js';
import { mean, median, subsample, sum, tabulate } from '../../../../linalg/statistics.js';
import type { BatchPursuit } from '../../../../recovery/batch/pursuit.js';
import { strongestSource } from '../../../../recovery/batch/pursuit.js';
import { principalVector } from '../equalised.js';
import type { BatchFit } from '../fit/batch-fit.js';

/** Two atoms are in different places below this squared coherence, which is half a beam. */
const APART = 0.6;
/** What lies off the main vector must have this effective rank, or it may be only that source's wobble. */
const VARIED_RANK = 3.5;
const COMPARED = 128;

/** How much of a fit's evidence could not have come from one fixed source, which free gains fit to any geometry. */
export interface Variety {
  /** Nats that the best fixed vector would have won. */
  readonly fixed: number;
  /** Nats that the model wins beyond it. */
  readonly beyond: number;
}

/** `snapshots` are those of the evaluation, equalised. */
export function varietyOf(
  pursuit: BatchPursuit,
  snapshots: readonly ComplexVector[],
  found: BatchFit,
  modelErrorShare: number,
): Variety {
  const { snapshotEvidence, informative, fit } = found;
  const principal = principalVector(
    snapshots,
    informative.length > snapshots.length / 8 ? snapshotEvidence : undefined,
  );
  const principalPower = principal.re.map((re, i) => re ** 2 + principal.im[i] ** 2);
  const fixed = tabulate(snapshots.length, (t) => {
    const present = snapshots[t].re.map((re, i) => Number(re !== 0 || snapshots[t].im[i] !== 0));
    return fitEvidence(
      sum(present),
      1,
      Math.max(modelErrorShare, 1 - coherence(principal, snapshots[t]) / dot(present, principalPower)),
    );
  });
  let surpluses = informative.filter((t) => snapshotEvidence[t] > fixed[t]);

  // A talker's pitch moves the frequency, and so the apparent direction. Close by, that is no second source.
  const rest = surpluses.map((t) => {
    const along = projection(snapshots[t], principal);
    return normalised({
      re: snapshots[t].re.map((v, i) => v - along.re[i]),
      im: snapshots[t].im.map((v, i) => v - along.im[i]),
    });
  });
  if (surpluses.length > 1 && meanCoherence(rest) > 1 / VARIED_RANK) {
    const atomOf = (t: number): ComplexVector => normalised(pursuit.atom(strongestSource(fit.sourcesOf(t)).parameters));
    const main = principalVector(
      informative.map(atomOf),
      tabulate(informative.length, (k) => snapshotEvidence[informative[k]]),
    );
    surpluses = surpluses.filter((t) => coherence(main, atomOf(t)) < APART);
  }
  // The gains can also be spent on fitting any one snapshot.
  const gained = surpluses.map((t) => snapshotEvidence[t] - fixed[t]);
  return { fixed: sum(fixed), beyond: sum(gained) - Math.max(0, ...gained) };
}

/** The second-order structure of equalised snapshots, whatever the gains and the geometry. */
export interface Structure {
  /** The effective rank, with and without white noise's part. */
  readonly effectiveRank: number;
  readonly signalRank: number;
  /** Whether the sensors are more alike than independent noise would be. */
  readonly correlated: boolean;
  /** The share of snapshots that are far louder than the noise, yet unlike the main vector. */
  readonly loudOutlierShare: number;
}

/** `levels` are the snapshots' powers before they were equalised. */
export function structureOf(snapshots: readonly ComplexVector[], levels: Float64Array, sensors: number): Structure {
  const some = subsample(snapshots, COMPARED);
  const principal = principalVector(some);
  const alike = meanCoherence(some);
  const excess = alike - 1 / sensors;
  const shares = snapshots.map((snapshot) => coherence(principal, snapshot));
  const mainShare = mean(shares);
  const noise = median(levels.map((level, t) => level * (1 - shares[t])).filter((_, t) => shares[t] > 0.5));
  const loudOutlierShare = mean(shares.map((share, t) => Number(noise > 0 && share < 0.25 && levels[t] > 4 * noise)));
  return {
    loudOutlierShare,
    effectiveRank: 1 / alike,
    signalRank: excess / (mainShare - 1 / sensors) ** 2,
    correlated: excess * sensors > 0.05 + 6 / some.length,
  };
}

function coherence(a: ComplexVector, b: ComplexVector): number {
  const [re, im] = inner(a, b);
  return re * re + im * im;
}

function meanCoherence(units: readonly ComplexVector[]): number {
  const some = subsample(units, COMPARED);
  return (sum(gramOf(some).values.map((value) => value * value)) - some.length) / (some.length * (some.length - 1));
}
