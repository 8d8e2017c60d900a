// Whether the sources are too near for a far-field model: the posterior of the curvature k, 1 over their range in wavelengths.

import { fitEvidence } from '../../kernels/fit.js';
import { planesOf } from '../../kernels/planes.js';
import { DEGREE } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, onesVector } from '../../linalg/complex.js';
import { added, multiple, subtracted } from '../../linalg/entrywise.js';
import { dot } from '../../linalg/real.js';
import { clamp, largest, sum, tabulate } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { BatchPursuit } from '../../recovery/batch/pursuit.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { Variances } from '../fusion/belief.js';
import type { Roughness } from './roughness.js';
import type { Cell } from './view.js';
import { squaredRadii, wavefrontsIn } from './wavefronts.js';

/** Sources are taken to be near in this share of arrays beforehand, at any range down to half an aperture. */
const PRIOR = { usual: 0.2, nearBefore: 0.99 };
const RANGES = 48;
/** A range is ruled out once it and all nearer ones have less than this chance. */
const RULED_OUT = 0.005;
/** The rms error, in radians, from which a wavefront in the gains matters. */
const MATTERS = 2.5 * DEGREE;
/** Gains can truly follow a wavefront, as when cables lengthen outward, so their pattern alone earns no more nats. */
const MOST_PATTERN_EVIDENCE = 10;
/** A fit takes errors beyond its allowance for more sources, so on data that rough its cells refute a range by only so many nats. */
const HIDDEN_NATS = 4;

export interface RangeFinding {
  /** Whether cells have tested it; and whether more of them are worth examining. */
  readonly isTested: boolean;
  readonly isOpen: boolean;
  /** That the sources are near enough to matter; and that they leave the gains of no use. */
  readonly probability: number;
  readonly spoiling: number;
  /** The likeliest range that matters, and how far the directions lie from their centre. */
  readonly wavelengths: number;
  readonly spread: number;
  /** The variance that a tilt of level toward the sources gives the log gains, whatever its cause. */
  readonly shade: number;
  /** What the ranges that are not ruled out add to the gains'. Absent if all are. */
  readonly variances?: Variances;
}

/** What is known besides the cells. */
export interface RangeEvidence {
  /** The variance of the cells' errors, and the nats for its being so much or more. */
  readonly v: number;
  natsForAtLeast(v: number): number;
  /** What stands in for cells where there are none. */
  readonly bending: Roughness;
  readonly concentration: number;
  /** The gains over the nominal ones. */
  readonly deviations: ComplexVector;
  readonly trusted: Float64Array;
  readonly nearBefore: boolean;
}

/** For a far-field model. The pursuit finds the ramp that some phases are most like. */
export function findRange(
  model: Model,
  pursuit: BatchPursuit,
  cells: readonly Cell[],
  known: RangeEvidence,
): RangeFinding {
  const { v, trusted, deviations, nearBefore, bending, concentration } = known;
  const { wavefront, bias, score, information, visible, spread, shade } = wavefrontsIn(
    model,
    cells,
    { v, concentration },
    trusted,
  );
  const size = Math.sqrt(dot(added(bias.amplitude, bias.phase), trusted) / sum(trusted));
  const [farthest, nearest] = [MATTERS / size, 1 / Math.sqrt(largest(squaredRadii(model)))];
  if (!(farthest < nearest))
    return { isTested: false, isOpen: false, probability: 0, spoiling: 0, wavelengths: Infinity, spread, shade };
  const curvatures = tabulate(RANGES, (k) => farthest * (nearest / farthest) ** (k / (RANGES - 1)));
  const fitted = curvatures.map((k) => k * score - (k * k * information) / 2);
  const floor = Math.max(0, largest(fitted)) - HIDDEN_NATS;
  const nats = curvatures.map((k, at) => {
    if (information === 0) return (bending.stored ? bending : known).natsForAtLeast(visible * k * k);
    const hidden =
      k * information > score
        ? floor + known.natsForAtLeast(Math.min(model.modelErrorShare, visible * k * k))
        : -Infinity;
    return Math.max(fitted[at], hidden);
  });
  const bowls = largest(nats) > -MOST_PATTERN_EVIDENCE - 6 ? Array.from(curvatures, (k) => multiple(wavefront, k)) : [];
  const patterns = patternEvidence(pursuit, deviations, bowls, trusted);
  const excess = Math.max(0, largest(patterns) - MOST_PATTERN_EVIDENCE);
  for (const [k, more] of patterns.entries())
    nats[k] += Math.max(more - excess, clamp(more, -MOST_PATTERN_EVIDENCE, 0));
  // A plain bowl in the gains tells the range better than the cells do, as the fit takes up part of their errors.
  const telling = excess > 0 ? patterns : nats;

  const prior = nearBefore ? PRIOR.nearBefore : PRIOR.usual;
  const top = Math.max(0, largest(nats));
  const odds = nats.map((value) => (Math.exp(value - top) * prior) / RANGES);
  const total = sum(odds) + (1 - prior) * Math.exp(-top);
  const chanceFrom = (least: number): number => sum(odds.filter((_, k) => curvatures[k] >= least)) / total;
  // The bars hold the median range, and three of them the nearest that a test has not ruled out.
  const nearestWith = (chance: number): number => curvatures.findLast((k) => chanceFrom(k) > chance) ?? 0;
  const allowed = Math.max(nearestWith(0.5), nearestWith(RULED_OUT) / 3) ** 2;
  return {
    isTested: information > 0,
    isOpen: chanceFrom(0) > RULED_OUT / 10,
    probability: chanceFrom(0),
    spoiling: chanceFrom((THRESHOLDS.usableDegrees * DEGREE) / 2 / size),
    wavelengths: 1 / curvatures[telling.indexOf(largest(telling))],
    spread,
    shade,
    ...(allowed > 0 && {
      variances: { amplitude: multiple(bias.amplitude, allowed), phase: multiple(bias.phase, allowed) },
    }),
  };
}

/** Nats by which the gains' phases are more like a ramp once each bowl is taken out of them. */
function patternEvidence(
  pursuit: BatchPursuit,
  deviations: ComplexVector,
  bowls: readonly Float64Array[],
  trusted: Float64Array,
): number[] {
  const phases = angles(deviations);
  const sensors = phases.length;
  const flattened = [phases, ...bowls.map((bowl) => subtracted(phases, bowl))].map((rest) => fromPolar(rest, trusted));
  const { residuals, energies } = pursuit.pursue({
    snapshots: planesOf(flattened, sensors),
    gains: onesVector(sensors),
    noise: new Float64Array(sensors).fill(1),
    quietNoiseRatio: 0,
    single: true,
  });
  // Phases alone have half the freedom of complex readings.
  const [flat, ...curved] = flattened.map((_, t) =>
    Math.max(
      0,
      fitEvidence(sum(trusted), 2 * pursuit.atomCost - 1, residuals[t] / energies[t]) / 2 -
        Math.log(pursuit.candidates),
    ),
  );
  return curved.map((nats) => nats - flat);
}
