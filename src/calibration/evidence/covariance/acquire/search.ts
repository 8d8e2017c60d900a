import { angles, type ComplexVector, fromPolar, over, times } from '../../../../linalg/complex.js';
import { subsample } from '../../../../linalg/statistics.js';
import { type Fit, withBetterGains } from '../fit/fit.js';
import { firstSource, grow, MOST_SOURCES, type PointFit, ranked, redundantFit } from '../fit/grow.js';
import { reweighted } from '../fit/weights.js';
import type { Layout } from '../layout.js';
import { PointSky } from '../sky/points.js';
import type { Sky } from '../sky/types.js';
import { chainedVectors, flatVectors } from './starts.js';

/** Every start is grown to this many sources, and only the best few further. */
const HEAT = { sources: 3, finalists: 2 };
/** In the near field a flat vector's source has a place that matters. This many are tried. */
const NEAR_PLACES = 12;
const ONE_SOURCE_STEPS = 30;

export interface Search {
  /** Best first. */
  readonly fits: readonly Fit[];
  readonly flats: readonly ComplexVector[];
}

/** Both blind models, from every start. The guesses are gains in the coherences' scale. */
export function searchBlind(layout: Layout, empty: PointFit, guesses: readonly ComplexVector[]): Search {
  const flats = flatVectors(empty);
  const redundant = searchRedundant(layout, empty, [...flats, ...guesses]);
  const points = searchPoints(layout, empty, flats, [...guesses, ...redundant.slice(0, 1).map(({ gains }) => gains)]);
  return { fits: ranked([...points, ...redundant]), flats };
}

/** The best that the same kind of sky as this can do, with no guesses. */
export function searchAlike(layout: Layout, empty: PointFit, sky: Sky): Fit | undefined {
  const flats = flatVectors(empty);
  return sky instanceof PointSky
    ? searchPoints(layout, empty, flats, [], Math.max(HEAT.sources, sky.sources.length))[0]
    : searchRedundant(layout, empty, flats)[0];
}

function searchRedundant(layout: Layout, empty: PointFit, starts: readonly ComplexVector[]): Fit[] {
  const { groups } = layout.baselines;
  if (!groups) return [];
  return ranked(
    [...chainedVectors(empty, groups), ...starts].map((gains) => redundantFit(layout, { ...empty, gains })),
  );
}

function searchPoints(
  layout: Layout,
  empty: PointFit,
  flats: readonly ComplexVector[],
  guesses: readonly ComplexVector[],
  mostSources = MOST_SOURCES,
): PointFit[] {
  const { model, field } = layout;
  const places = model.gaugeIsExact
    ? [new Float64Array(model.dimensions)]
    : subsample(field.grid.points(), NEAR_PLACES);
  const placed = places.flatMap((place) =>
    flats
      .slice(0, model.gaugeIsExact ? flats.length : 2)
      .map((flat) => firstSource(layout, empty, over(flat, fromPolar(model.phases(place))), place)),
  );
  const starts = [...placed, ...guesses.map((gains) => firstSource(layout, empty, gains))];
  const heats = ranked(starts.map((start) => grow(layout, start, HEAT.sources)));
  const full = ({ sky }: PointFit): boolean => sky.sources.length === HEAT.sources;
  return ranked(heats.map((fit, k) => (k < HEAT.finalists && full(fit) ? grow(layout, fit, mostSources) : fit)));
}

/** The gains times the wave of the fit's strongest source, or a plain one if it has none. */
export function strongestWave({ gains, sky }: Fit): ComplexVector {
  if (!(sky instanceof PointSky)) return gains;
  const { place } = sky.sources.reduce((best, source) => (source.power > best.power ? source : best));
  return times(gains, fromPolar(angles(sky.field.model.atom(place))));
}

/** One free vector, which any geometry would fit. */
export function oneSource(layout: Layout, empty: PointFit, starts: readonly ComplexVector[]): PointFit {
  const { field, model, bins } = layout;
  const place = field.middle;
  const sky = new PointSky(field, [{ place, power: 1 }]);
  const fitFrom = (start: ComplexVector): PointFit => {
    const rough = withBetterGains({ ...empty, sky, gains: over(start, model.atom(place)) }, ONE_SOURCE_STEPS);
    return reweighted(withBetterGains(reweighted(rough, bins), ONE_SOURCE_STEPS), bins);
  };
  return ranked(starts.map(fitFrom))[0] ?? empty;
}
