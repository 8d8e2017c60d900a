import { type ComplexVector, fromPolar } from '../linalg/complex.js';
import { combine, dot, orthonormalise } from '../linalg/real.js';
import { tabulate } from '../linalg/statistics.js';
import { lattice, latticeSteps, principalAxes } from './geometry.js';
import { refuseOversizedGrid } from './search-limit.js';
import type { FarFieldSpec, Interval, Point } from './spec.js';
import type { SearchGrid, SteeringModel } from './steering.js';
import { WAVE_ERROR_SHARE } from './traits.js';

/** An unknown ramp shifts the whole sky, so that direction cosines reach 2. */
const WIDE_RADIUS = 2;
/** Leaves room for an error in the speed, and for a ramp that is only close. */
const NARROW_RADIUS = 1.1;
const BALL_VOLUMES = [1, 2, Math.PI, (4 * Math.PI) / 3];

/** Plane waves, a = exp(+j 2 pi p.u). The parameters are u's components along the array's principal axes. */
export function createFarField(spec: FarFieldSpec): SteeringModel {
  const sensors = spec.positions.length;
  const { axes, coordinates } = principalAxes(spec.positions, spec.speed / spec.frequencyHz);
  const ramps = coordinates.map((values) => values.map((value) => 2 * Math.PI * value));
  const steps = latticeSteps(ramps);
  const widePoints = steps.reduce(
    (count, step) => count * Math.max(0.5, WIDE_RADIUS / step),
    BALL_VOLUMES[axes.length],
  );
  refuseOversizedGrid(widePoints, sensors, spec.frequencyHz);

  const phases = (direction: Float64Array): Float64Array => combine(ramps, direction, sensors);
  return {
    type: 'far-field',
    sensors,
    dimensions: axes.length,
    coordinates,
    squaredOffsets: new Float64Array(sensors),
    ambiguities: ramps,
    gaugeIsExact: true,
    spherical: false,
    hasGhosts: true,
    modelErrorShare: WAVE_ERROR_SHARE,
    phases,
    atom: (direction) => fromPolar(phases(direction)),
    slopes(direction): ComplexVector[] {
      const { re, im } = fromPolar(phases(direction));
      return ramps.map((ramp) => ({ re: im.map((v, i) => -v * ramp[i]), im: re.map((v, i) => v * ramp[i]) }));
    },
    grid(wide): SearchGrid {
      const radius = wide ? WIDE_RADIUS : NARROW_RADIUS;
      return { points: lattice(steps, radius), bounds: steps.map((): Interval => [-radius - 1, radius + 1]) };
    },
    locate: (direction) => unitDirection(axes, direction),
    parametersOf: (location) => tabulate(axes.length, (k) => dot(axes[k], Float64Array.from(location))),
  };
}

/** Completes the components that the array sees with one that it does not, up to unit length. */
function unitDirection(axes: readonly Float64Array[], components: Float64Array): Point {
  const seen = combine(axes, components, 3);
  const candidates = [2, 1, 0].map((axis) => tabulate(3, (k) => Number(k === axis)));
  const unseen = orthonormalise([...axes.map((axis) => axis.slice()), ...candidates], 0.1).at(axes.length);
  const vector = unseen ? combine([seen, unseen], [1, Math.sqrt(Math.max(0, 1 - dot(seen, seen)))], 3) : seen;
  const length = Math.hypot(...vector);
  return length === 0 ? [0, 0, 1] : [vector[0] / length, vector[1] / length, vector[2] / length];
}
