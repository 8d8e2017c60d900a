// A warm solve, from the last gains and sky; and the quick look at each batch between solves.

import { type ComplexVector, conjugate, powers, scaled, times, zeroVector } from '../../../linalg/complex.js';
import { multiplied } from '../../../linalg/entrywise.js';
import { applyPairs, pairProducts, rowSums } from '../../../linalg/pairs.js';
import { dot, positiveIndices } from '../../../linalg/real.js';
import { median, sum } from '../../../linalg/statistics.js';
import { plusMultiple, realInner } from '../../../linalg/vectors.js';
import { THRESHOLDS } from '../../checks/thresholds.js';
import { type Coherences, MANY_SENSORS } from './data/coherences.js';
import { type Assessed, misfitShare } from './fit/assess.js';
import { alternate, type Fit, modelOf, targetOf, withUnitSize } from './fit/fit.js';
import { firstSource, grow, type PointFit, ranked, redundantFit, withKnown } from './fit/grow.js';
import { FEW_SOURCES } from './fit/solution.js';
import { reweighted } from './fit/weights.js';
import type { Layout } from './layout.js';
import { PointSky } from './sky/points.js';

const ROUNDS = 8;
/** A sought source is let go once it wins fewer nats than this. */
const FADED = 4;
const SLIGHT = 0.005;

export interface WarmStart {
  /** In the readings' scale. */
  readonly gains: ComplexVector;
  /** Absent if only equal baselines fitted. */
  readonly points?: PointSky;
  /** Whether there was a solve before. */
  readonly solved: boolean;
  /** Where the known sources are now, if the gains are anchored on them. */
  readonly places: readonly Float64Array[];
}

/** Fits with the old sky moved to suit and, if that needs more sources, with one that is found anew. Best first. */
export function solveWarm(layout: Layout, empty: PointFit, { gains, points, solved, places }: WarmStart): Fit[] {
  const { field, bins } = layout;
  const inverse = empty.data.power.map((power) => power && 1 / Math.sqrt(power));
  const start = { ...empty, gains: withUnitSize(scaled(gains, inverse)) };
  const settle = (fit: PointFit): PointFit => {
    const settled = reweighted(alternate(reweighted(alternate(fit, 1), bins), ROUNDS, 1), bins);
    // On a large array, a source that leaves no misfit to speak of is not worth a search.
    if (layout.model.sensors > MANY_SENSORS && misfitShare(settled) < SLIGHT) return settled;
    const strengths = settled.sky.strengths(targetOf(settled).weights);
    const sources = settled.sky.sources.filter(({ known }, k) => known || strengths[k] > FADED);
    return grow(layout, sources.length > 0 ? { ...settled, sky: new PointSky(field, sources) } : settled);
  };
  const target = targetOf(start);
  const kept = (points?.sources ?? [])
    .filter(({ known }) => !known)
    .map(({ place }) => field.peakAt(place, target))
    .filter(({ nats }) => nats > FADED);
  const known = withKnown(start, places).sky.sources;
  const carried = [...known, ...kept];
  if (known.length > 0) return ranked([settle({ ...start, sky: new PointSky(field, carried) })]);

  const redundant = redundantFit(layout, start);
  if (solved && !points) return ranked([redundant]);
  const seeded = carried.length > 0 ? { ...start, sky: new PointSky(field, carried) } : undefined;
  const warm = seeded && settle(seeded);
  const hasMoved = !warm || !points || warm.sky.sources.length > points.sources.length;
  return ranked([warm, hasMoved ? settle(firstSource(layout, empty, start.gains)) : undefined, redundant]);
}

/** The best of the fits that grow again from each pair of its sources alone. */
export function replanted(layout: Layout, fit: Fit): Fit | undefined {
  const { sky } = fit;
  if (!(sky instanceof PointSky) || sky.sources.length > FEW_SOURCES) return undefined;
  const pairs = sky.sources.flatMap((a, k) => sky.sources.slice(k + 1).map((b) => new PointSky(layout.field, [a, b])));
  return ranked(pairs.map((pair) => grow(layout, alternate({ ...fit, sky: pair }, ROUNDS))))[0];
}

/** Whether new data differ from the last fit by more than their noise: as a whole, or at any one sensor. */
export function surprises({ fit, measurement }: Assessed, data: Coherences): boolean {
  const { pairs } = data;
  const rescale = fit.data.power.map((power, i) => (data.power[i] > 0 ? Math.sqrt(power / data.power[i]) : 0));
  const model = scaled(modelOf(fit), pairProducts(rescale));
  const weights = fit.weights.map((weight, p) => weight && (weight * data.counts[p]) / fit.data.counts[p]);
  const heavy = scaled(model, weights);
  const strengths = rowSums(pairs, multiplied(weights, powers(model)));
  const { sensors } = pairs;
  const measured = positiveIndices(strengths).filter((i) => Number.isFinite(measurement.phaseVariance[i]));
  if (measured.length < measurement.phaseVariance.filter(Number.isFinite).length) return true;

  // Each sensor's match with the model is its gain now over its gain then, times the sources' change in power.
  const ones = zeroVector(sensors);
  ones.re.fill(1);
  const matches = scaled(
    applyPairs(times(data.values, conjugate(heavy)), ones),
    strengths.map((strength) => strength && 1 / strength),
  );
  const level = realInner(heavy, data.values) / (sum(strengths) / 2);
  const changes = powers(plusMultiple(matches, ones, -level));
  const ratio = dot(fit.data.counts, weights.map(Math.sign)) / dot(data.counts, weights.map(Math.sign));
  const variances = measured.map(
    (i) => (measurement.amplitudeVariance[i] + measurement.phaseVariance[i]) * (ratio + 1),
  );
  const scores = measured.map((i, k) => (2 * changes[i]) / variances[k]);
  const levelVariance = (2 * median(variances)) / measured.length;
  const faded = level < 0.5 && (1 - level) ** 2 > THRESHOLDS.stepScore * levelVariance;
  return faded || Math.max(...scores) > THRESHOLDS.stepScore;
}
