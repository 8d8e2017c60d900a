import { squaredNorm, times } from '../linalg/complex.js';
import { combine, dot, orthonormalise, projectOff } from '../linalg/real.js';
import { mean, subsample } from '../linalg/statistics.js';
import { symmetricEigen } from '../linalg/symmetric-eigen.js';
import type { SteeringModel } from './steering.js';

/** A pattern may be ambiguous, in noise or echoes, when moving the sources absorbs all but this share of its effect. */
const VISIBLE_SHARE = 0.15;
const PROBES = 64;

/**
 * Close sources show a phase ramp; distant ones hide it, and hide a curvature too, which mimics a change of range.
 * This finds the mixtures of ramps and curvatures that sources all over the region hide. Each is scaled so that a
 * coefficient of 1 moves a source about halfway across the region.
 */
export function nearAmbiguities(
  atoms: Pick<SteeringModel, 'atom' | 'slopes' | 'phases'>,
  points: readonly Float64Array[],
  coordinates: readonly Float64Array[],
): Float64Array[] {
  if (coordinates.length === 0) return [];
  const sensors = coordinates[0].length;
  const curvatures = coordinates.flatMap((a, k) => coordinates.slice(k).map((b) => a.map((value, i) => value * b[i])));
  const polynomials = [new Float64Array(sensors).fill(1), ...coordinates.map((a) => a.slice()), ...curvatures];
  const patterns = orthonormalise(polynomials, 1e-3).slice(1);
  const probes = subsample(points, PROBES);

  const visibleParts = probes.map((point) => {
    const atom = atoms.atom(point);
    const scale = Math.sqrt(sensors / squaredNorm(atom));
    const turned = (pattern: Float64Array): Float64Array => {
      const { re, im } = times(atom, { re: new Float64Array(sensors), im: pattern.map((value) => value * scale) });
      return Float64Array.of(...re, ...im);
    };
    const moves = [atom, ...atoms.slopes(point)].map(({ re, im }) => Float64Array.of(...re, ...im));
    const absorbed = orthonormalise([turned(new Float64Array(sensors).fill(1)), ...moves]);
    const parts = patterns.map(turned);
    for (const part of parts) projectOff(part, absorbed);
    return parts;
  });

  return symmetricEigen(patterns.length, (i, j) => mean(visibleParts.map((parts) => dot(parts[i], parts[j]))))
    .filter(({ value }) => value < VISIBLE_SHARE)
    .map(({ vector }) => {
      const pattern = combine(patterns, vector, sensors);
      const levels = probes.map((point) => dot(pattern, atoms.phases(point)));
      const reach = Math.max(1, (Math.max(...levels) - Math.min(...levels)) / 2);
      return pattern.map((value) => value * reach);
    });
}
