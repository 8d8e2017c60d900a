// In wavelengths, a source at range 1 / k in direction u adds
//   k (u.p) - j pi k (|p|^2 - (u.p)^2)
// to the log reading of the sensor at p. Free gains take up its mean over the directions, and so come out wrong. The
// rest depends on direction as no gain can. A body that shades the sensors gives the first term alone.

import { zeros } from '../../linalg/allocation.js';
import { detrend } from '../../linalg/cholesky.js';
import { type ComplexVector, scaled } from '../../linalg/complex.js';
import { added, multiple, multiplied, squares, subtracted } from '../../linalg/entrywise.js';
import { combine, dot } from '../../linalg/real.js';
import { mean, sum, tabulate } from '../../linalg/statistics.js';
import { gatherAliases } from '../../models/aliases.js';
import type { Model } from '../../models/model.js';
import type { Variances } from '../fusion/belief.js';
import { gaugeOf } from '../gauge/gauge.js';
import type { Cell } from './view.js';

/** The sky's centre is not known, as the ramp is not. This is the rms of a direction cosine that could be any. */
const OFF_CENTRE = Math.sqrt(1 / 3);
/** Errors that belong to a direction are smooth across the array, so this many times more falls on a smooth pattern. */
export const SMOOTHNESS = 3;
/** A fit takes up some of the directions' differences. Where the cells do not say how much, it leaves this share of a lone source's. */
const LEFT = 0.6;
/** With no cells to go by, this share of a wavefront's variance is taken to differ between sources all over the sky. */
const USUALLY_VISIBLE = 1 / 16;
/** A cell with less than this share of the second strongest one's power may only be fitting the others' errors. */
const FAINT = 0.1;

/** All for k = 1. */
interface Wavefronts {
  /** The mean phases, and the squared errors that the mean gives the gains. */
  readonly wavefront: Float64Array;
  readonly bias: Variances;
  /** The cells' log likelihood is k score - k^2 information / 2. */
  readonly score: number;
  readonly information: number;
  /** The variance of the part that differs between the cells, and their rms distance from their centre. */
  readonly visible: number;
  readonly spread: number;
  /** The variance that the tilt of level which the cells do show gives the gains. */
  readonly shade: number;
}

export function squaredRadii({ coordinates, sensors }: Model): Float64Array {
  return combine(
    coordinates.map(squares),
    coordinates.map(() => 1),
    sensors,
  );
}

/** Each direction less their weighted mean. */
export function offsetsOf(model: Model, places: readonly Float64Array[], weights: readonly number[]): Float64Array[] {
  const directions = gatherAliases(model, places, weights);
  const centre = multiple(combine(directions, weights, model.dimensions), 1 / sum(weights));
  return directions.map((direction) => subtracted(direction, centre));
}

/** A direction's log errors: the tilt, the curvature, and for each axis what an unknown centre adds to that. */
export function bendsAt({ coordinates, sensors }: Model, offset: Float64Array): ComplexVector[] {
  const [along, none] = [combine(coordinates, offset, sensors), zeros(sensors)];
  const phases = [multiple(squares(along), Math.PI), ...coordinates.map((axis) => multiplied(along, axis))];
  return [{ re: along, im: none }, ...phases.map((im) => ({ re: none, im }))];
}

/** `v` is the variance of the cells' errors. */
export function wavefrontsIn(
  model: Model,
  all: readonly Cell[],
  { v, concentration }: { v: number; concentration: number },
  trusted: Float64Array,
): Wavefronts {
  const [, second = Infinity] = all.map(({ noise }) => noise).sort((a, b) => a - b);
  const cells = all.filter(({ noise }) => FAINT * noise < second);
  const { sensors } = model;
  const gauge = gaugeOf(model);
  const weights = cells.map(({ noise }) => 1 / (noise + SMOOTHNESS * v));
  const shares = weights.map((weight) => weight / sum(weights));
  const offsets = offsetsOf(
    model,
    cells.map(({ parameters }) => parameters),
    weights,
  );
  const whole = offsets.map((offset) => bendsAt(model, offset));
  const radii = squaredRadii(model);
  const wavefront = subtracted(
    combine(
      whole.map(([, curved]) => curved.im),
      shares,
      sensors,
    ),
    multiple(radii, Math.PI),
  );
  const bias = { amplitude: multiple(radii, OFF_CENTRE ** 2), phase: squares(gauge.removeRamp(wavefront, trusted)) };
  const spread = Math.sqrt(
    dot(
      Float64Array.from(shares),
      Float64Array.from(offsets, (offset) => dot(offset, offset)),
    ),
  );
  const visible = USUALLY_VISIBLE * (1 - concentration) ** 2 * mean(added(bias.amplitude, bias.phase));
  if (cells.length < 2) return { wavefront, bias, spread, visible, score: 0, information: 0, shade: 0 };

  /** One long vector, less what free gains, and each direction's own level and place, would take. */
  const stacked = (errors: readonly ComplexVector[]): Float64Array => {
    const rows = errors.map(({ re, im }) =>
      Float64Array.of(...gauge.removeLevel(re, trusted), ...gauge.removeRamp(im, trusted)),
    );
    const common = combine(rows, shares, 2 * sensors);
    return tabulate(
      2 * sensors * rows.length,
      (at) => rows[Math.floor(at / (2 * sensors))][at % (2 * sensors)] - common[at % (2 * sensors)],
    );
  };
  const [tilt, curve, ...free] = whole[0].map((_, b) =>
    stacked(
      cells.map(
        ({ bends, crowding = 0 }, k) => bends?.[b] ?? scaled(whole[k][b], LEFT * Math.max(0.2, 1 - 2 * crowding)),
      ),
    ),
  );
  const precisions = tabulate(tilt.length, (at) => 2 * weights[Math.floor(at / (2 * sensors))] * trusted[at % sensors]);
  const errors = stacked(cells.map(({ error }) => error));
  const regress = (pattern: Float64Array): number[] => {
    const effect = detrend(free, pattern, precisions);
    return [errors, effect].map((values) => dot(multiplied(effect, precisions), values));
  };
  const [[score, information], [tiltScore, tiltInformation]] = [regress(added(tilt, curve)), regress(tilt)];
  const shade = Math.max(0, (tiltScore ** 2 - 2 * tiltInformation) / tiltInformation ** 2 || 0) * mean(bias.amplitude);
  return { wavefront, bias, spread, visible: (2 * information) / sum(precisions), score, information, shade };
}
