// A known sky gives the true ramp, if the data leave no doubt which source is which.

import { angles, type ComplexVector, fromPolar, over, powers } from '../../../../linalg/complex.js';
import { dot } from '../../../../linalg/real.js';
import { sum } from '../../../../linalg/statistics.js';
import { CheckLog } from '../../../checks/check.js';
import { THRESHOLDS } from '../../../checks/thresholds.js';
import { alternate, costOf, type Fit, withBetterGains, withUnitSize } from '../fit/fit.js';
import { grow, type PointFit, ranked, withKnown } from '../fit/grow.js';
import { reweighted } from '../fit/weights.js';
import type { Layout } from '../layout.js';

/** A flat vector is tried as each of the first so many sources, and the best few tries are finished. */
const TRIED_SOURCES = 32;
const FINALISTS = 6;
const ROUNDS = 10;
/** Gains less coherent than this have put the sources in other places. */
const SAME_RAMP = 0.7;

export interface KnownSearch {
  readonly empty: PointFit;
  /** The best fit of one free vector. */
  readonly single: Fit;
  readonly places: readonly Float64Array[];
  /** Each is the gains times some source's wave. */
  readonly flats: readonly ComplexVector[];
  readonly guesses: readonly ComplexVector[];
}

/** With any unlisted sources added. Undefined unless the listed ones are surely those that are heard. */
export function searchKnown(
  layout: Layout,
  { empty, single, places, flats, guesses }: KnownSearch,
): PointFit | undefined {
  const { model, bins } = layout;
  const waves = places.slice(0, TRIED_SOURCES).map((place) => fromPolar(model.phases(place)));
  const starts = [...guesses, ...flats.slice(0, 3).flatMap((flat) => waves.map((wave) => over(flat, wave)))];
  const tries = starts
    .map((gains) => withKnown({ ...empty, gains: withUnitSize(gains) }, places))
    .filter(({ sky }) => sky.isAnchored)
    .map((fit) => alternate(fit, 1));
  const finish = (fit: PointFit): PointFit =>
    reweighted(alternate(withKnown(reweighted(alternate(fit, ROUNDS), bins), places), ROUNDS), bins);
  const order = ranked(tries);
  const [best] = ranked(order.slice(0, FINALISTS).map(finish));
  if (!best) return undefined;
  const other = order.find((fit) => !sameRamp(fit.gains, best.gains));
  const full = grow(layout, best);

  const costAlike = (fit: Fit): number => costOf(withBetterGains({ ...fit, weights: full.weights }));
  const [own, ofSingle, least] = [costAlike(best), costAlike(single), costOf(full)];
  const rival = other && finish(other);
  const strengths = full.sky.strengths(full.weights);
  const listed = strengths.filter((_, k) => full.sky.sources[k].known);
  const log = new CheckLog();
  const sure =
    log.atLeast('listed sources', sum(listed), THRESHOLDS.listedShare * sum(strengths)) &&
    (places.length === 1 ||
      (log.atLeast('listed pattern', ofSingle - own, Math.max(THRESHOLDS.lead, (ofSingle - least) / 2)) &&
        (!rival ||
          sameRamp(rival.gains, best.gains) ||
          log.atLeast('another ramp', costAlike(rival) - own, Math.max(THRESHOLDS.lead, (ofSingle - own) / 4)))));
  return sure ? full : undefined;
}

function sameRamp(a: ComplexVector, b: ComplexVector): boolean {
  const turns = angles(over(a, b));
  const weights = powers(b);
  return Math.hypot(dot(turns.map(Math.cos), weights), dot(turns.map(Math.sin), weights)) > SAME_RAMP * sum(weights);
}
