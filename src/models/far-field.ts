import { LIMITS } from '../limits.js';
import { type ComplexVector, fromPolar } from '../linalg/complex.js';
import { combine, dot, orthonormalise } from '../linalg/real.js';
import { sum, tabulate } from '../linalg/statistics.js';
import { principalAxes } from './geometry.js';
import { latticeSteps, pointsOf, roughCount, rowsOf } from './lattice.js';
import { gridRefusal, refuseOversizedGrid } from './search-limit.js';
import type { FarFieldSpec, Interval, Point } from './spec.js';
import type { SearchGrid, SteeringModel } from './steering.js';
import { WAVE_ERROR_SHARE } from './traits.js';

/** An unknown ramp shifts the whole sky, so that direction cosines reach 2. */
const WIDE_RADIUS = 2;
/** Leaves room for an error in the speed, and for a ramp that is only close. */
const NARROW_RADIUS = 1.1;
/** A lattice of more points than this is never counted one by one. */
const MOST_COUNTED = 2 ** 20;

/** Plane waves, a = exp(+j 2 pi p.u). The parameters are u's components along the array's principal axes. */
export function createFarField(spec: FarFieldSpec): SteeringModel {
  const sensors = spec.positions.length;
  const { axes, coordinates } = principalAxes(spec.positions, spec.speed / spec.frequencyHz);
  const ramps = coordinates.map((values) => values.map((value) => 2 * Math.PI * value));
  const steps = latticeSteps(ramps);
  const mostEntries = axes.length > 1 ? LIMITS.latticeEntries : LIMITS.gridEntries;

  const phases = (direction: Float64Array): Float64Array => combine(ramps, direction, sensors);
  return {
    type: 'far-field',
    sensors,
    dimensions: axes.length,
    coordinates,
    squaredOffsets: new Float64Array(sensors),
    ambiguities: ramps,
    gaugeIsExact: true,
    unsearchable: gridRefusal(roughCount({ steps, radius: WIDE_RADIUS }), sensors, spec.frequencyHz, mostEntries),
    spherical: false,
    hasGhosts: true,
    modelErrorShare: WAVE_ERROR_SHARE,
    phases,
    atom: (direction) => fromPolar(phases(direction)),
    slopes(direction): ComplexVector[] {
      const { re, im } = fromPolar(phases(direction));
      return ramps.map((ramp) => ({ re: im.map((v, i) => -v * ramp[i]), im: re.map((v, i) => v * ramp[i]) }));
    },
    grid: (skyCentre) => skyGrid(spec, steps, skyCentre),
    locate: (direction) => unitDirection(axes, direction),
    parametersOf: (location) => tabulate(axes.length, (k) => dot(axes[k], Float64Array.from(location))),
  };
}

function skyGrid(
  { positions, frequencyHz }: FarFieldSpec,
  steps: readonly number[],
  centre?: Float64Array,
): SearchGrid {
  const radius = centre ? WIDE_RADIUS : NARROW_RADIUS;
  const lattice = { steps, radius, centre };
  const rough = roughCount(lattice);
  const count =
    steps.length === 0 || rough > MOST_COUNTED ? rough : sum(rowsOf(lattice).map(({ reach }) => 2 * reach + 1));
  let listed: Float64Array[] | undefined;
  return {
    count,
    bounds: steps.map((_, k): Interval => [(centre?.[k] ?? 0) - radius - 1, (centre?.[k] ?? 0) + radius + 1]),
    ...(steps.length > 1 && { lattice }),
    points(): Float64Array[] {
      refuseOversizedGrid(rough, positions.length, frequencyHz);
      listed ??= pointsOf(lattice);
      return listed;
    },
  };
}

/** Completes the components that the array sees with one that it does not, up to unit length. */
export function unitDirection(axes: readonly Float64Array[], components: Float64Array): Point {
  const seen = combine(axes, components, 3);
  const candidates = [2, 1, 0].map((axis) => tabulate(3, (k) => Number(k === axis)));
  const unseen = orthonormalise([...axes.map((axis) => axis.slice()), ...candidates], 0.1).at(axes.length);
  const vector = unseen ? combine([seen, unseen], [1, Math.sqrt(Math.max(0, 1 - dot(seen, seen)))], 3) : seen;
  const length = Math.hypot(...vector);
  return length === 0 ? [0, 0, 1] : [vector[0] / length, vector[1] / length, vector[2] / length];
}
