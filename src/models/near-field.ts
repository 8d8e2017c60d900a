import { type ComplexVector, fromPolar, inner, squaredNorm, times } from '../linalg/complex.js';
import { range, sum, tabulate } from '../linalg/statistics.js';
import { principalAxes } from './geometry.js';
import { GRID_PHASE_STEP } from './lattice.js';
import { nearAmbiguities } from './near-ambiguities.js';
import { refuseOversizedGrid } from './search-limit.js';
import type { Interval, NearFieldSpec, Point } from './spec.js';
import type { SteeringModel } from './steering.js';
import { WAVE_ERROR_SHARE } from './traits.js';

/** Added to r^2, in square wavelengths, so that an atom stays finite at a sensor. */
const SOFTENING = 1e-6;
/** Refinement may leave the region by this share of its size, so that a source on its edge is fitted freely. */
const MARGIN = 0.15;
/** Cells are not split below this many wavelengths, however close a sensor is. */
const SMALLEST_CELL = 0.05;

type Atoms = Pick<SteeringModel, 'atom' | 'slopes' | 'phases'>;

/** Spherical waves, a = exp(-j 2 pi r) / r. The parameters are the coordinates that the region leaves free. */
export function createNearField(spec: NearFieldSpec): SteeringModel {
  const sensors = spec.positions.length;
  const wavelength = spec.speed / spec.frequencyHz;
  const region = [spec.region.x, spec.region.y, spec.region.z];
  const centre = region.map(([low, high]) => (low + high) / 2);
  const free = range(3).filter((axis) => region[axis][1] > region[axis][0]);
  const fixed = range(3).filter((axis) => !free.includes(axis));
  const scaled = (point: Point, axis: number): number => (point[axis] - centre[axis]) / wavelength;

  const coordinates = free.map((axis) => tabulate(sensors, (i) => scaled(spec.positions[i], axis)));
  const squaredOffsets = tabulate(sensors, (i) => SOFTENING + sum(fixed.map((a) => scaled(spec.positions[i], a) ** 2)));
  const atoms = sphericalAtoms(coordinates, squaredOffsets);
  const sizes = tabulate(free.length, (k) => (region[free[k]][1] - region[free[k]][0]) / wavelength);
  const points = coverRegion(atoms, sizes, (count) => refuseOversizedGrid(count, sensors, spec.frequencyHz));
  const bounds = Array.from(sizes, (size): Interval => [-(0.5 + MARGIN) * size, (0.5 + MARGIN) * size]);

  return {
    type: 'near-field',
    sensors,
    dimensions: free.length,
    coordinates,
    squaredOffsets,
    ambiguities: nearAmbiguities(atoms, points, principalAxes(spec.positions, wavelength).coordinates),
    gaugeIsExact: false,
    spherical: true,
    hasGhosts: true,
    modelErrorShare: WAVE_ERROR_SHARE,
    ...atoms,
    grid: () => ({ points: () => points, count: points.length, bounds }),
    locate(parameters): Point {
      const [x, y, z] = centre.map(
        (value, a) => value + (free.includes(a) ? parameters[free.indexOf(a)] * wavelength : 0),
      );
      return [x, y, z];
    },
    parametersOf: (location) => tabulate(free.length, (k) => scaled(location, free[k])),
  };
}

function sphericalAtoms(coordinates: readonly Float64Array[], squaredOffsets: Float64Array): Atoms {
  const distances = (source: Float64Array): Float64Array =>
    tabulate(squaredOffsets.length, (i) => {
      let squared = squaredOffsets[i];
      for (let k = 0; k < coordinates.length; k++) squared += (source[k] - coordinates[k][i]) ** 2;
      return Math.sqrt(squared);
    });
  const atomAt = (r: Float64Array): ComplexVector =>
    fromPolar(
      tabulate(r.length, (i) => -2 * Math.PI * r[i]),
      tabulate(r.length, (i) => 1 / r[i]),
    );
  return {
    phases: (source) => distances(source).map((r) => -2 * Math.PI * r),
    atom: (source) => atomAt(distances(source)),
    slopes(source): ComplexVector[] {
      const r = distances(source);
      const atom = atomAt(r);
      // da = a (-1/r - j 2 pi) dr
      return coordinates.map((values, k) => {
        const dr = tabulate(r.length, (i) => (source[k] - values[i]) / r[i]);
        return times(atom, { re: dr.map((v, i) => -v / r[i]), im: dr.map((v) => -2 * Math.PI * v) });
      });
    },
  };
}

/** Splits the region into cells that are one grid step wide, so that they are small only where the array resolves. */
function coverRegion(atoms: Atoms, sizes: Float64Array, onGrowth: (count: number) => void): Float64Array[] {
  const points: Float64Array[] = [];
  const split = (centre: Float64Array, size: Float64Array): void => {
    const atom = atoms.atom(centre);
    const power = squaredNorm(atom);
    // The part of a slope along the atom only changes the source's amplitude.
    const widths = atoms.slopes(centre).map((slope, k) => {
      const rate = squaredNorm(slope) / power - (Math.hypot(...inner(atom, slope)) / power) ** 2;
      return size[k] < SMALLEST_CELL ? 0 : size[k] * Math.sqrt(Math.max(0, rate));
    });
    const widest = Math.max(...widths);
    // The first few cuts are forced: by symmetry a slope can vanish at the centre and nowhere else.
    const uncut = size.findIndex((value, k) => value > sizes[k] / 3 && value >= SMALLEST_CELL);
    if (uncut < 0 && widest <= 1.3 * GRID_PHASE_STEP) {
      onGrowth(points.push(centre));
      return;
    }
    const axis = uncut < 0 ? widths.indexOf(widest) : uncut;
    const half = size.with(axis, size[axis] / 2);
    for (const side of [-0.5, 0.5]) split(centre.with(axis, centre[axis] + side * half[axis]), half);
  };
  split(new Float64Array(sizes.length), sizes);
  return points;
}
