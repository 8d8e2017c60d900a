import { orthonormalise } from '../../linalg/real.js';
import { mean, range, tabulate } from '../../linalg/statistics.js';
import { principalAxes, thinAxes } from '../../models/geometry.js';
import type { FarFieldSpec, Interval, NearFieldSpec, Region } from '../../models/spec.js';
import type { Diagnosis } from '../checks/failure.js';

/** A range is known to about this factor. */
const RANGE_DOUBT = 2;
/** Sources lie within so many times their rms spread of the centre, which itself may be this far from broadside. */
const REACH = { spreads: 1.5, offCentre: 0.25 };

type Near = Extract<Diagnosis, { cause: 'near' }>;

/** A box that should hold the sources. A line or a plane cannot tell its sides apart, so either will do. */
function regionOf(
  { positions, speed, frequencyHz }: FarFieldSpec | NearFieldSpec,
  { wavelengths, spread }: Near,
): Region {
  const wavelength = speed / frequencyHz;
  const { axes: all, coordinates } = principalAxes(positions, wavelength);
  const axes = all.filter((_, k) => !thinAxes(coordinates).includes(k));
  const [nearest, farthest] = [1 / RANGE_DOUBT, RANGE_DOUBT].map((factor) => factor * wavelengths * wavelength);
  const sine = Math.min(1, REACH.spreads * spread + REACH.offCentre);
  const sides = [1, 0, 2].map((side) => tabulate(3, (k) => Number(k === side)));
  const outward =
    orthonormalise([...axes.map((axis) => axis.slice()), ...sides], 0.1)[axes.length] ?? new Float64Array(3);
  const least = nearest * Math.max(0.2, Math.sqrt(1 - sine ** 2));
  const [x, y, z] = range(3).map((k): Interval => {
    const centre = mean(positions.map((position) => position[k]));
    const width = farthest * (axes.length < 3 ? sine : 1) * Math.hypot(...axes.map((axis) => axis[k]));
    const depths = [least, farthest].map((depth) => centre + depth * outward[k]);
    return [Math.min(...depths) - width, Math.max(...depths) + width];
  });
  return { x, y, z };
}

/** The range, and the flag that mends it. */
export function nearAdvice(model: FarFieldSpec | NearFieldSpec, near: Near): string {
  const metres = (near.wavelengths * model.speed) / model.frequencyHz;
  const step = 10 ** (Math.floor(Math.log10(metres)) - 1);
  const brief = (value: number): number => Number((step * Math.round(value / step)).toPrecision(6));
  const { x, y, z } = regionOf(model, near);
  return `, about ${brief(metres)} m away; give a region that holds them, such as --region=${[...x, ...y, ...z].map(brief)}, or the same in a near-field model`;
}
