// Self-calibration: sources are added one by one, each where the residual is brightest.

import { type ComplexVector, onesVector } from '../../../../linalg/complex.js';
import type { Coherences } from '../data/coherences.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import { RedundantSky } from '../sky/redundant.js';
import { alternate, evidenceOf, type Fit, residualOf, sizeOf, targetOf, withBetterGains, withUnitSize } from './fit.js';
import { plainWeights, reweighted } from './weights.js';

export const MOST_SOURCES = 16;
const ROUNDS = { source: 5, redundant: 40 };
/** While loud sources remain, they count as noise. So a peak is tried at this share of the nats that it must win. */
const PROMISING = 0.5;
/** A source whose place is known must win this many nats to be fitted. */
const KNOWN_NATS = 3;
/** Of the data's numbers, at most this share are fitted. */
const MOST_FITTED = 0.7;

export type PointFit = Fit<PointSky>;

/** No sources at all. Its weights already distrust baselines that hold more than the longer ones. */
export function emptyFit(layout: Layout, data: Coherences): PointFit {
  const [gains, sky] = [onesVector(layout.model.sensors), new PointSky(layout.field, [])];
  return reweighted({ data, gains, sky, weights: plainWeights(data) }, layout.bins);
}

/** One source: at this place, or else the brightest that these gains show. */
export function firstSource(layout: Layout, empty: PointFit, start: ComplexVector, place?: Float64Array): PointFit {
  const fit = { ...empty, gains: withUnitSize(start) };
  const { field } = layout;
  const sky = new PointSky(field, [place ? field.peakAt(place, targetOf(fit)) : field.brightest(targetOf(fit))]);
  return reweighted(withBetterGains({ ...fit, sky }), layout.bins);
}

/** Adds those of the known sources that show in the residual. */
export function withKnown(fit: PointFit, places: readonly Float64Array[]): PointFit {
  const { field, sources } = fit.sky;
  const absent = places.filter((place) => !sources.some((source) => source.place === place));
  if (absent.length === 0) return fit;
  const target = targetOf(fit, residualOf(fit));
  const seen = absent.map((place) => field.peakAt(place, target)).filter(({ nats }) => nats > KNOWN_NATS);
  return { ...fit, sky: new PointSky(field, [...sources, ...seen.map((peak) => ({ ...peak, known: true }))]) };
}

/** The best of the fits with up to `most` sought sources. It looks one source past the last that paid. */
export function grow(layout: Layout, start: PointFit, most = MOST_SOURCES): PointFit {
  const { field, bins, model } = layout;
  let [fit, best, misses] = [start, { fit: start, evidence: evidenceOf(start) }, 0];
  for (let sought = fit.sky.sources.filter(({ known }) => !known).length; sought < most && misses < 2; sought++) {
    const { numbers, parameters } = sizeOf(fit);
    if (parameters + 1 + model.dimensions > MOST_FITTED * numbers) break;
    const peak = field.brightest(targetOf(fit, residualOf(fit)));
    if (!(peak.nats > PROMISING * field.searchCost)) break;
    const sky = new PointSky(field, [...fit.sky.sources, peak]);
    fit = reweighted(alternate({ ...fit, sky }, ROUNDS.source, 1), bins);
    const evidence = evidenceOf(fit);
    if (evidence > best.evidence) [best, misses] = [{ fit, evidence }, 0];
    else misses += peak.nats > field.searchCost ? 1 : 2;
  }
  return best.fit;
}

/** Undefined if the array has too few equal baselines. */
export function redundantFit(layout: Layout, from: Omit<Fit, 'sky'>): Fit | undefined {
  const { baselines, wideGauge, bins } = layout;
  if (!baselines.groups) return undefined;
  const start = { ...from, gains: withUnitSize(from.gains) };
  const sky = new RedundantSky(baselines.groups, wideGauge.ramps.length, targetOf(start));
  const rough = reweighted(alternate({ ...start, sky }, ROUNDS.source), bins);
  return reweighted(alternate(rough, ROUNDS.redundant), bins);
}

/** Best first. */
export function ranked<Kind extends Fit>(fits: readonly (Kind | undefined)[]): Kind[] {
  return fits
    .flatMap((fit) => (fit ? [{ fit, evidence: evidenceOf(fit) }] : []))
    .filter(({ evidence }) => Number.isFinite(evidence))
    .sort((a, b) => b.evidence - a.evidence)
    .map(({ fit }) => fit);
}
