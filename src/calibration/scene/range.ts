// Whether the sources are too near for a far-field model. In wavelengths, a source at range 1 / k in direction u adds
//   k (u.p) - j pi k (|p|^2 - (u.p)^2)
// to the log reading of the sensor at p. Free gains take up its mean over the directions, and so come out wrong. The
// rest depends on direction as no gain can.

import { fitEvidence } from '../../kernels/fit.js';
import { planesOf } from '../../kernels/planes.js';
import { DEGREE } from '../../linalg/angles.js';
import { detrend } from '../../linalg/cholesky.js';
import type { ComplexVector } from '../../linalg/complex.js';
import { angles, fromPolar, onesVector } from '../../linalg/complex.js';
import { added, multiple, multiplied, squares, subtracted } from '../../linalg/entrywise.js';
import { combine, dot } from '../../linalg/real.js';
import { clamp, largest, mean, sum, tabulate } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { BatchPursuit } from '../../recovery/batch/pursuit.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import type { Variances } from '../fusion/belief.js';
import { gaugeOf } from '../gauge/gauge.js';
import { gatherAliases } from './aliases.js';
import type { Roughness } from './roughness.js';
import type { Cell } from './view.js';

/** Sources are taken to be near in this share of arrays beforehand, at any range down to half an aperture. */
const PRIOR = { usual: 0.2, nearBefore: 0.99 };
const RANGES = 48;
/** A range is ruled out once it and all nearer ones have less than this chance. */
const RULED_OUT = 0.03;
/** The rms error, in radians, from which a wavefront in the gains matters. */
const MATTERS = 2.5 * DEGREE;
/** The sky's centre is not known, as the ramp is not. This is its rms direction cosine. */
const OFF_CENTRE = 0.4;
/** Errors that belong to a direction are smooth across the array, so this many times more falls on a smooth pattern. */
export const SMOOTHNESS = 3;
/** Gains can truly follow a wavefront, as when cables lengthen outward, so their pattern alone earns no more nats. */
const MOST_PATTERN_EVIDENCE = 10;
/** A fit takes errors beyond its allowance for more sources, so on data that rough its cells refute a range by only so many nats. */
const HIDDEN_NATS = 4;
/** It takes up some of any wavefront's differences, and leaves about this share. */
const LEFT = 0.7;
/** Of the second strongest cell's power. */
const FAINT = 0.1;

export interface RangeFinding {
  /** Whether the data have tested it, beside the gains' pattern; and whether more of them are worth examining. */
  readonly isTested: boolean;
  readonly isOpen: boolean;
  /** That the sources are near enough to matter; and that they leave the gains of no use. */
  readonly probability: number;
  readonly spoiling: number;
  /** The likeliest range that matters, and how far the directions lie from their centre. */
  readonly wavelengths: number;
  readonly spread: number;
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
  const { v, trusted, deviations, nearBefore, bending } = known;
  const { wavefront, bias, score, information, visible, spread } = wavefrontsIn(model, wellHeard(cells), v, trusted);
  const size = Math.sqrt(dot(added(bias.amplitude, bias.phase), trusted) / sum(trusted));
  const [farthest, nearest] = [MATTERS / size, 1 / Math.sqrt(largest(squaredRadii(model)))];
  if (!(farthest < nearest))
    return { isTested: false, isOpen: false, probability: 0, spoiling: 0, wavelengths: Infinity, spread };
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
  const isTested = information > 0 || bending.likely > 0;
  const nearestWith = (chance: number): number => curvatures.findLast((k) => chanceFrom(k) > chance) ?? 0;
  const allowed = Math.max(nearestWith(0.5), isTested ? nearestWith(RULED_OUT) / 3 : 0) ** 2;
  return {
    isTested,
    isOpen: chanceFrom(0) > RULED_OUT / 10,
    probability: chanceFrom(0),
    spoiling: chanceFrom((THRESHOLDS.usableDegrees * DEGREE) / 2 / size),
    wavelengths: 1 / curvatures[telling.indexOf(largest(telling))],
    spread,
    ...(allowed > 0 && {
      variances: { amplitude: multiple(bias.amplitude, allowed), phase: multiple(bias.phase, allowed) },
    }),
  };
}

/** A faint source may only be fitting a strong one's errors, and its place would then speak falsely against any range. */
function wellHeard(cells: readonly Cell[]): readonly Cell[] {
  const [, second = Infinity] = cells.map(({ noise }) => noise).sort((a, b) => a - b);
  return cells.filter(({ noise }) => FAINT * noise < second);
}

export function squaredRadii({ coordinates, sensors }: Model): Float64Array {
  return combine(
    coordinates.map(squares),
    coordinates.map(() => 1),
    sensors,
  );
}

/** With no cells to go by, this share of a wavefront's variance is taken to differ between sources some 30 degrees apart. */
const USUALLY_VISIBLE = 1 / 64;

/** For k = 1: the mean wavefront, the squared errors that it gives the gains, and the cells' regression on the rest. */
function wavefrontsIn(model: Model, cells: readonly Cell[], v: number, trusted: Float64Array) {
  const { coordinates, sensors } = model;
  const gauge = gaugeOf(model);
  const weights = cells.map(({ noise }) => 1 / (noise + SMOOTHNESS * v));
  const shares = weights.map((weight) => weight / sum(weights));
  const directions = gatherAliases(
    model,
    cells.map(({ parameters }) => parameters),
    weights,
  );
  const centre = combine(directions, shares, coordinates.length);
  const offsets = directions.map((direction) => subtracted(direction, centre));
  const along = offsets.map((offset) => combine(coordinates, offset, sensors));
  const meanSquare = combine(along.map(squares), shares, sensors);
  const wavefront = multiple(subtracted(meanSquare, squaredRadii(model)), Math.PI);
  const bias = {
    amplitude: multiple(squaredRadii(model), OFF_CENTRE ** 2),
    phase: squares(gauge.removeRamp(wavefront, trusted)),
  };
  const spread = Math.sqrt(sum(offsets.map((offset, k) => shares[k] * dot(offset, offset))));
  const none = {
    wavefront,
    bias,
    spread,
    score: 0,
    information: 0,
    visible: USUALLY_VISIBLE * mean(added(bias.amplitude, bias.phase)),
  };
  if (cells.length < 2) return none;

  const stack = (part: (k: number) => [levels: Float64Array, phases: Float64Array]): Float64Array => {
    const stacked = new Float64Array(2 * sensors * cells.length);
    for (const k of cells.keys()) {
      const [levels, phases] = part(k);
      stacked.set(gauge.removeLevel(levels, trusted), 2 * sensors * k);
      stacked.set(gauge.removeRamp(phases, trusted), (2 * k + 1) * sensors);
    }
    return stacked;
  };
  const precisions = tabulate(
    2 * sensors * cells.length,
    (at) => 2 * weights[Math.floor(at / (2 * sensors))] * trusted[at % sensors],
  );
  // With the sky's centre unknown, each axis has a free term in (u.p) times its coordinate.
  const free = coordinates.map((axis) => stack((k) => [new Float64Array(sensors), multiplied(along[k], axis)]));
  const effect = detrend(
    free,
    stack((k) => [along[k], multiple(subtracted(squares(along[k]), meanSquare), Math.PI)]),
    precisions,
  );
  const weighted = multiplied(effect, precisions);
  const information = LEFT ** 2 * dot(weighted, effect);
  const score =
    LEFT *
    dot(
      weighted,
      stack((k) => [cells[k].error.re, cells[k].error.im]),
    );
  return { ...none, score, information, visible: (2 * information) / sum(precisions) };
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
