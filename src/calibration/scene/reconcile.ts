import { type ComplexVector, exponentialOf, powers, times, zeroVector } from '../../linalg/complex.js';
import { median, range, sum } from '../../linalg/statistics.js';
import { addMultiple, plusMultiple } from '../../linalg/vectors.js';
import { BEAM, coherences } from '../../models/group.js';
import { type Expectation, trustedOf } from '../fusion/health.js';
import type { UncertainGains } from '../fusion/measurement.js';
import type { Gauge } from '../gauge/gauge.js';
import { type Cell, lessOne, plusOne } from './view.js';

/** As shares of v: how much one path's error wanders, and from how much on it is another path. */
export const PATH_WANDER = 0.05;
const OTHER_PATH = 0.4;
/** A path's change lasts some batches, and the filter would take each for news: its variance counts this many times. */
const PERSISTENCE = 4;
/** Other directions of a batch that a change is checked against. */
const MOST_WITNESSES = 6;

/** A batch's cells, the gains that they are held against, and the remembered cell that each is a return to. */
export interface Heard {
  readonly heard: readonly Cell[];
  readonly against: ComplexVector;
  readonly matches: readonly (number | undefined)[];
}

export interface Reconciled extends Heard {
  /** The gains that the batch shows, once each direction's own error is taken out. */
  readonly gains: ComplexVector;
  /** What errors of direction add to the variance of each log amplitude and phase of those. */
  readonly variance: number;
}

/** a / b - 1, with the gauge that the trusted sensors show taken out. */
export function relativeChange(gauge: Gauge, a: ComplexVector, b: ComplexVector, trusted: Float64Array): ComplexVector {
  return lessOne(exponentialOf(gauge.logRatio(a, b, trusted)));
}

/**
 * A cell that was heard before measures the gains' change since, as closely as the other such cells agree with it. A
 * new one, or a new path from an old direction, measures the gains only to within v.
 */
export function reconcile(
  gauge: Gauge,
  known: readonly Cell[],
  { heard, against }: Omit<Heard, 'matches'>,
  belief: UncertainGains & Expectation,
  v: number,
): Reconciled {
  const trusted = trustedOf(belief.health);
  // A median, so that one sensor's step does not hide that the path is the same.
  const distance = (a: ComplexVector, b: ComplexVector): number =>
    median(powers(plusMultiple(a, b, -1)).filter((_, i) => trusted[i] > 0)) / Math.LN2;
  const unchanged = relativeChange(gauge, belief.gains, against, trusted);
  const uncertainty = median(belief.amplitudeVariance) + median(belief.phaseVariance);
  const atoms = heard.map(({ atom }) => atom);
  const [withKnown, together] = [
    coherences(
      atoms,
      known.map(({ atom }) => atom),
    ),
    coherences(atoms),
  ];

  const returns = heard.flatMap((cell, k) =>
    range(known.length)
      .filter((past) => withKnown(k, past) > BEAM.quarter)
      .map((past) => {
        const change = plusMultiple(cell.error, known[past].error, -1);
        return { k, past, change, noise: cell.noise + known[past].noise, size: distance(change, unchanged) };
      })
      .sort((a, b) => a.size - b.size)
      .slice(0, 1),
  );
  const views = heard.map((cell) => ({
    past: undefined as number | undefined,
    change: cell.error,
    variance: cell.noise + PERSISTENCE * v,
  }));
  for (const { k, past, change, noise, size } of returns) {
    const witnesses = returns.filter((other) => together(k, other.k) < BEAM.half).slice(0, MOST_WITNESSES);
    const disputed =
      witnesses.length > 0
        ? median(witnesses.map((other) => Math.max(distance(change, other.change) - other.noise, other.noise)))
        : Infinity;
    const own = Math.min(size - uncertainty, disputed) - noise;
    if (own > OTHER_PATH * v + noise) continue;
    const wander = Math.max(own, PATH_WANDER * v, Number.isFinite(disputed) ? (disputed - noise) / 4 : 0);
    views[k] = { past, change, variance: noise + PERSISTENCE * wander };
  }

  const precision = sum(views.map(({ variance }) => 1 / variance));
  const change = zeroVector(gauge.sensors);
  for (const view of views) addMultiple(change, view.change, 1 / view.variance / precision);
  return {
    heard,
    against,
    matches: views.map(({ past }) => past),
    gains: times(against, plusOne(change)),
    variance: (1 / precision - 1 / sum(heard.map(({ noise }) => 1 / noise))) / 2,
  };
}
